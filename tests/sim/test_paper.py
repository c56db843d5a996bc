import numpy as np
import pytest

from cholarray.golden.arrays.linear import LinearModel
from cholarray.rtl.arrays.linear.plan import cycles_per_problem
from cholarray.sim import paper_floating, paper_stability
from cholarray.sim.paper_steps import pace
from cholarray.spec import Command, Core, linear
from cholarray.spec.core import ALGORITHMS


def test_table_1_is_reproduced():
    table = paper_floating.table_1()
    assert len(table) == 16
    for entry in table:
        if entry.algorithm == "B":
            assert entry.paper / 3 < entry.residual < entry.paper * 3
        else:
            assert 0 < entry.residual < 3e-7


def test_multiplications_have_the_papers_leading_terms():
    counts = paper_floating.multiplications(n=8)
    assert {c.algorithm: c.leading for c in counts} == {"A": 2.5, "A-merged": 1.5, "B": 2, "C": 2}
    # By (22): three for each of 8 pivots, and four for each of the 28 entries beside them.
    assert counts[2].count == 3 * 8 + 4 * 28


@pytest.mark.parametrize(("algorithm", "steps"), [("A", 10), ("A-merged", 5), ("C", 5)])
def test_steps_and_clocks_of_the_linear_array(algorithm, steps):
    core = Core(array="linear", n=3, width=8, algorithm=algorithm)
    measured = pace(core)
    assert (measured.steps, measured.clocks) == (steps, cycles_per_problem(core))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_only_algorithm_b_is_unstable(algorithm):
    core = Core(array="linear", width=24, algorithm=algorithm)
    x, r, margin = paper_stability.nearly_singular(core, 100)
    requests = linear.problems(core, Command.DOWNDATE, x, r)
    result = linear.outcomes(core, requests, LinearModel(core).run(requests))
    assert not result.status.any()
    residual = paper_stability.scaled_residuals(x, r, result.factor)
    assert residual[margin > 0.1].max() < 3
    assert residual.max() > 20 if algorithm == "B" else residual.max() < 3


def test_refusals_and_empty_decades_have_no_residual():
    margin, residual = np.array([0.5, 0.2, 0.05, 2e-5, 0]), np.array([1, 2, np.nan, 3, 4])
    sweep = paper_stability.Sweep(Core(), "amaranth", margin, residual)
    assert sweep.worst_by_decade() == [2, None, None, None, 4]
