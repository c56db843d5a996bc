import numpy as np
import pytest

from cholarray.golden.arrays.linear import LinearModel
from cholarray.sim.paper import stability
from cholarray.spec import Command, Core, linear
from cholarray.spec.core import ALGORITHMS


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_only_algorithm_b_is_unstable(algorithm):
    core = Core(array="linear", width=24, algorithm=algorithm)
    x, r, margin = stability.nearly_singular(core, 100)
    requests = linear.problems(core, Command.DOWNDATE, x, r)
    result = linear.outcomes(core, requests, LinearModel(core).run(requests))
    assert not result.status.any()
    residual = stability.scaled_residuals(x, r, result.factor)
    assert residual[margin > 0.1].max() < 3
    assert residual.max() > 20 if algorithm == "B" else residual.max() < 3


def test_refusals_and_empty_decades_have_no_residual():
    margin, residual = np.array([0.5, 0.2, 0.05, 2e-5, 0]), np.array([1, 2, np.nan, 3, 4])
    measured = stability.Stability(Core(), "amaranth", margin, residual)
    assert measured.worst_by_decade() == [2, None, None, None, 4]
