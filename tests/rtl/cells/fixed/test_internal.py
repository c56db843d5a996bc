"""The internal cell alone, against its integer model."""

import numpy as np

from cholarray.golden.cells.fixed.forgetting import UNKNOWN
from cholarray.rtl import InternalCell
from tests.rtl.pipelines import Port, check, fields, parts

from .row import Row, each_option


@each_option
def test_the_cell_equals_its_model(options):
    row = Row(options)
    spec, cell, below = row.spec, InternalCell(row.spec), row.run.below
    assert (below.overflow[:, 0] & ~row.above.overflow[:, 1]).any()
    assert not below.overflow.all()
    inputs = [Port(cell.access.write, 0, np.ones(len(row.action))), *row.sample(cell.i, 1)]
    inputs += row.pivot_ports(cell.pivot, 0) + row.rotation_ports(cell.rotation, spec.rotation_lag)

    clock = spec.internal_latency
    outputs = parts(cell.o.x, clock, below.x[:, 0])
    outputs += fields(cell.o, clock, overflow=below.overflow[:, 0])
    if row.scale:
        low = below.carried.scale.recalled[:, 0]
        known = low[:, 0] != UNKNOWN
        assert known.any()
        outputs += fields(cell.o.loaded, clock, known=known)
        outputs += parts(cell.o.loaded.low, clock, low, known)
    check(cell, inputs, outputs)
