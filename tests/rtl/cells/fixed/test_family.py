"""Small cores on the problems by which the model is held to the cells' promises."""

import pytest

from cholarray.spec import Core, Requests, Status
from tests.golden.cells.fixed.scenarios import edges, loads, trials, zero_diagonals

from .row import check_core


@pytest.mark.parametrize(
    "core",
    [
        Core(n=2, width=8),
        Core(n=2, width=8, forget=0.9),
        Core(n=2, width=9, complex=True, forget=0.3),
    ],
    ids=lambda core: f"{core.width}x{core.parts}-{core.forget}",
)
def test_edges_loads_and_zero_diagonals_equal_the_model(core):
    problems = edges(core, 30), loads(core, 30), zero_diagonals(core, 10)
    responses = check_core(core, Requests.join(trials(core, *problem) for problem in problems))
    assert set(responses.status) == {Status.OK, Status.INDEFINITE, Status.OVERFLOW}
