"""The three simulators agree on a real core, in its answers and in their clocks."""

from functools import cache

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.sim import exchange
from cholarray.spec import Core
from tests import needs
from tests.sim.mixed import mixed_requests

CORES = {
    "triangular": Core(n=2, width=17, rhs=1),
    "folded": Core(array="folded", n=3, cells=1, width=11, channels=2, bus_lanes=1),
}


@cache
def trace(array, simulator):
    core = CORES[array]
    requests = mixed_requests(core, 30, seed=3)
    result = exchange(core, requests, simulator=simulator, idle=0.2, stall=0.4, seed=5)
    assert result.responses == IntegerModel(core).run(requests)
    return result


@pytest.mark.parametrize("array", CORES)
@pytest.mark.parametrize(("simulator", "program"), [("icarus", "iverilog"), ("verilator",) * 2])
def test_the_emitted_verilog_runs_as_the_amaranth_does(array, simulator, program):
    needs.program(program)
    emitted, reference = trace(array, simulator), trace(array, "amaranth")
    assert np.array_equal(emitted.accepted, reference.accepted)
    assert np.array_equal(emitted.answered, reference.answered)
