"""Promises of the integer model that float64 cannot judge. Its accuracy is tested in sim/."""

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.spec import Command, Core, Requests, Responses
from tests.cores import CORES
from tests.sim.mixed import mixed_requests


@pytest.mark.parametrize("width", range(8, 65))
def test_a_loaded_diagonal_is_read_back_exactly(width):
    core = Core(n=1, width=width)
    rng, top = np.random.default_rng(width), core.format.max_code
    drawn = rng.integers(0, top, 300, endpoint=True) >> rng.integers(0, width - 1, 300) // 2
    codes = np.r_[0, 1, top - 1, top, drawn]
    commands = np.tile([Command.LOAD, Command.READ], len(codes))
    responses = IntegerModel(core).run(Requests.of(core, commands, np.repeat(codes, 2)[:, None]))
    assert np.array_equal(responses.lanes[1::2, 0], codes)


@pytest.mark.parametrize("core", CORES.values(), ids=CORES)
def test_the_size_of_a_batch_changes_nothing(core):
    requests, model = mixed_requests(core, 120, seed=4), IntegerModel(core)
    singly = Responses.join(model.run(requests[i : i + 1]) for i in range(len(requests)))
    model.reset()
    assert model.run(requests) == singly


def test_a_downdate_undoes_the_first_row_of_its_update_exactly():
    core, rng = Core(n=3), np.random.default_rng(0)
    rows = rng.integers(-9000, 9000, (1005, core.lanes))
    read = Requests.of(core, Command.READ)
    model = IntegerModel(core)
    model.run(Requests.of(core, Command.UPDATE, rows[:5]))
    before = model.run(read)
    there_and_back = np.tile([Command.UPDATE, Command.DOWNDATE], 1000)
    responses = model.run(Requests.of(core, there_and_back, np.repeat(rows[5:], 2, axis=0)))
    assert not responses.refused.any()
    assert model.run(read) == before
