"""A solve answers with weights that mean something, or not at all."""

from dataclasses import replace

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.spec import Command, Core, Requests, Status

from .scenarios import downdated_norm, fit, regression

each_core = pytest.mark.parametrize(
    "core",
    [
        Core(n=2, rhs=1),
        Core(n=2, rhs=1, width=24),
        Core(n=2, rhs=1, forget=0.95),
        Core(n=2, rhs=1, window=16),
    ],
    ids=["plain", "wide", "forgetting", "window"],
)


def solved(core, rows):
    responses = IntegerModel(core).run(fit(core, rows))
    assert not responses.refused[:-1].any()
    return responses.status[-1], responses.column[-1], responses.lanes[-1, : core.n]


@each_core
@pytest.mark.parametrize("count", [5, 60, 1000])
def test_a_dependent_column_is_named(core, count):
    for seed in range(3):
        assert solved(core, regression(core, count, 0, seed))[:2] == (Status.INDEFINITE, 1)


@each_core
@pytest.mark.parametrize("count", [5, 60, 1000])
def test_a_column_well_above_the_noise_is_solved(core, count):
    status, _, weights = solved(core, regression(core, count, 200))
    assert status == Status.OK
    assert np.allclose(core.weight_format.decode(weights), [1, 0], atol=0.05)


def test_a_floor_of_zero_refuses_only_a_zero_pivot():
    core = Core(n=2, rhs=1)
    rows = regression(core, 60, 1)
    assert solved(core, rows)[0] == Status.INDEFINITE
    assert solved(replace(core, floor=0), rows)[0] == Status.OK
    assert solved(replace(core, floor=0), rows * [1, 0, 1])[:2] == (Status.INDEFINITE, 1)


@pytest.mark.parametrize(
    ("floor", "pivot", "status"),
    [(None, 1, Status.OK), (40, 40, Status.INDEFINITE), (40, 41, Status.OK)],
)
def test_a_loaded_pivot_is_judged_by_the_floor_alone(floor, pivot, status):
    core = Core(n=1, rhs=1, floor=floor)
    requests = Requests.of(core, [Command.LOAD, Command.SOLVE], np.array([pivot, pivot]))
    assert IntegerModel(core).run(requests).status[-1] == status


@pytest.mark.parametrize(("y", "status"), [(9, Status.NORM_LOST), (1.01, Status.OK)])
def test_a_norm_is_lost_only_by_more_than_rounding(y, status):
    core = Core(n=1, rhs=1, width=14)
    responses = IntegerModel(core).run(downdated_norm(core, y))
    assert responses.status[-2] == status
    assert not responses.refused.any()
    assert not responses.lanes[-1].any()
