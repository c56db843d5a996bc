"""What the tests of whole cores share."""

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.sim import exchange
from cholarray.spec import Command, Requests
from tests import needs
from tests.cores import CORES, SLOW


def each(*labels):
    """One worker takes all the tests of a core, which is then built once."""
    cases = [
        pytest.param(
            CORES[label],
            id=label,
            marks=[pytest.mark.xdist_group(label), *[pytest.mark.slow] * (label in SLOW)],
        )
        for label in labels or CORES
    ]
    return pytest.mark.parametrize("core", cases)


def run(core, requests, **traffic):
    needs.program("verilator")
    trace = exchange(core, requests, simulator="verilator", **traffic)
    assert trace.responses == IntegerModel(core).run(requests)
    return trace


def good_rows(core, count):
    """Rows that all succeed: without a window, every third downdates the one before it."""
    size = max(core.format.max_code // (4 << max(core.shifts or [4])), 1)
    lanes = np.random.default_rng(0).integers(-size, size + 1, (count, core.lanes))
    if core.float:
        lanes = core.format.encode(lanes / size)
    command = np.full(count, Command.UPDATE)
    if core.window is None and core.channels == 1:
        for row in range(4 * core.columns + 2, count - 1, 3):
            command[row + 1], lanes[row + 1] = Command.DOWNDATE, lanes[row]
    return Requests.of(core, command, lanes, channel=np.arange(count) % core.channels)
