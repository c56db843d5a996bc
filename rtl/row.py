"""A row of cells: one boundary cell, and the internal cells that its rotations travel along."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Module

from .boundary import BoundaryCell
from .cell_spec import CellSpec
from .internal import InternalCell
from .pipeline import Taps, delayed


class Row(NamedTuple):
    boundary: BoundaryCell
    outputs: list[Any]


def cell_row(m: Module, spec: CellSpec, samples: Sequence[Any], access: Any, name: str) -> Row:
    """Add a row to `m`. The caller drives the boundary cell's inputs, at clock 0.

    A rotation moves one cell to the right each clock, so `samples[i]` must arrive at clock i + 1,
    and `outputs[i]` is ready `spec.latency` clocks after that. `access` is the internal cells',
    at clock 0.
    """
    boundary = BoundaryCell(spec, rotates=bool(samples))
    m.submodules[f"{name}_boundary"] = boundary
    if not samples:
        return Row(boundary, [])

    pivot = Taps(m, boundary.pivot, f"{name}_pivot")
    rotation = Taps(m, boundary.rotation, f"{name}_rotation")
    access = Taps(m, delayed(m, access, spec.pivot_clock, f"{name}_access"), f"{name}_access_hop")
    outputs = []
    for hop, sample in enumerate(samples, start=1):
        m.submodules[f"{name}_internal{hop}"] = cell = InternalCell(spec)
        m.d.comb += [
            cell.i.eq(delayed(m, sample, spec.pivot_clock, f"{name}_wait{hop}")),
            cell.pivot.eq(pivot[hop]),
            cell.rotation.eq(rotation[hop]),
            cell.access.eq(access[hop]),
        ]
        outputs.append(cell.o)
    return Row(boundary, outputs)
