"""Small cores on pivots and norms near their noise. `test_boundary` has the cell alone."""

import numpy as np
import pytest

from cholarray.spec import Command, Core, Requests, Status
from tests.golden.cells.fixed.scenarios import downdated_norm, fit, regression

from .row import check_core


@pytest.mark.parametrize("options", [{}, {"forget": 0.8}, {"window": 4}, {"floor": 9}], ids=str)
def test_solves_on_both_sides_of_the_floor_equal_the_model(options):
    core = Core(n=2, rhs=1, width=12, **options)
    spreads = 0, 2, 4, 6, 12, 100
    requests = Requests.join(fit(core, regression(core, 10, spread)) for spread in spreads)
    solves = check_core(core, requests)[requests.command == Command.SOLVE]
    assert (solves.status[0], solves.column[0]) == (Status.INDEFINITE, 1)
    assert solves.status[-1] == Status.OK


def test_a_norm_is_lost_only_by_more_than_rounding():
    core = Core(n=1, rhs=1, width=14)
    requests = Requests.join(downdated_norm(core, y) for y in np.geomspace(1.01, 9, 8))
    status = check_core(core, requests).status[requests.command == Command.DOWNDATE]
    assert (status[0], status[-1]) == (Status.OK, Status.NORM_LOST)
