import numpy as np
import pytest
from numpy.testing import assert_allclose

from cholarray import golden
from cholarray.golden.arrays.linear import LinearModel
from cholarray.spec import Command, Core, Requests, Responses, Status, linear
from cholarray.spec.core import ALGORITHMS
from tests.lanes import to_lanes, to_values
from tests.linear_problems import definite, hostile

each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
UPDATE, DOWNDATE, LOAD = Command.UPDATE, Command.DOWNDATE, Command.LOAD


def solve(core, command, x, factor):
    requests = linear.problems(core, command, x, factor)
    return linear.outcomes(core, requests, LinearModel(core).run(requests))


def residuals(core, sign, x, r, u):
    """In units of LSB · ‖R‖; exact for real codes of any width."""
    x, r, u = (to_values(core, m) if core.complex else m.astype(object) for m in (x[:, None], r, u))
    error = r.conj().mT @ r + sign * x.conj().mT @ x - u.conj().mT @ u
    error, r = error.astype(complex), r.astype(complex)
    return np.linalg.norm(error, axis=(1, 2)) / np.linalg.norm(r, axis=(1, 2))


@pytest.mark.parametrize("width", [18, 24, 47])
@pytest.mark.parametrize("n", [1, 4, 16])
@pytest.mark.parametrize(
    ("algorithm", "is_complex"), [("A", False), ("A-merged", False), ("C", False), ("C", True)]
)
def test_nearly_singular_downdates_meet_the_residual_bound(algorithm, is_complex, n, width):
    core = Core(array="linear", n=n, width=width, algorithm=algorithm, complex=is_complex)
    x, r = definite(core, np.random.default_rng(n), 60, decades=5)
    result = solve(core, DOWNDATE, x, r)
    solved = result.status == Status.OK
    assert residuals(core, -1, x, r, result.factor)[solved].max() <= 10
    assert (result.status[~solved] == Status.INDEFINITE).all()

    # A refusal is fair only where a few codes of x decide the matter.
    inverse = np.linalg.inv(to_values(core, r))
    margin = 1 - np.linalg.norm(to_values(core, x)[:, None] @ inverse, axis=(1, 2)) ** 2
    assert (margin < 4 * np.linalg.norm(inverse, axis=(1, 2)))[~solved].all()
    assert solved.mean() > 0.6


@each_algorithm
def test_updates_meet_the_residual_bound(algorithm):
    core = Core(array="linear", n=7, algorithm=algorithm)
    x, r = definite(core, np.random.default_rng(0), 300)
    result = solve(core, UPDATE, x, r)
    assert not result.status.any()
    assert residuals(core, 1, x, r, result.factor).max() <= 10


@pytest.mark.parametrize("algorithm", ["B", "C"])
@pytest.mark.parametrize("command", [UPDATE, DOWNDATE])
def test_complex_problems_match_float64(command, algorithm):
    core = Core(array="linear", n=3, width=24, algorithm=algorithm, complex=True)
    x, r = definite(core, np.random.default_rng(0), 10, decades=0.5)
    x, r = to_values(core, x), to_values(core, r) * np.exp([[1j], [2j], [3j]])
    result = solve(core, command, to_lanes(core, x), to_lanes(core, r))
    change = golden.update if command == UPDATE else golden.downdate
    assert_allclose(to_values(core, result.factor), list(map(change, r, x)), atol=10)


@each_algorithm
@pytest.mark.parametrize(
    ("command", "x", "factor", "expected"),
    [
        (DOWNDATE, [0.5], [[1]], [[0.8660254]]),
        (DOWNDATE, [3, 0], [[-5, 1], [0, 2]], [[4, -1.25], [0, 1.8540496]]),
        (DOWNDATE, [0.5, 0], [[1, 0], [0, 0]], [[0.8660254, 0], [0, 0]]),
        (DOWNDATE, [1, 1], [[3, 3], [0, 0]], [[2.8284271, 2.8284271], [0, 0]]),
        (DOWNDATE, [0.5, 0], [[1, 0], [7, 1]], [[0.8660254, 0], [0, 1]]),
        (UPDATE, [0, 4], [[0, 0], [0, 0]], [[0, 0], [0, 4]]),
    ],
)
def test_known_results(command, x, factor, expected, algorithm):
    core = Core(array="linear", n=len(x), algorithm=algorithm)
    result = solve(core, command, core.format.encode(x), core.format.encode(factor))
    assert result.status == [Status.OK]
    assert_allclose(core.format.decode(result.factor[0]), expected, atol=core.format.lsb)


@each_algorithm
@pytest.mark.parametrize(
    ("command", "x", "factor", "status", "column"),
    [
        (DOWNDATE, [60, 90], [[100, 0], [0, 100]], Status.INDEFINITE, 1),
        (DOWNDATE, [100, 0], [[100, 0], [0, 100]], Status.INDEFINITE, 0),
        (DOWNDATE, [50, 9], [[100, 0], [0, 0]], Status.INDEFINITE, 1),
        (DOWNDATE, [99, 127], [[100, -128], [0, 1]], Status.INDEFINITE, 1),
        (DOWNDATE, [60, 0], [[100, 120], [0, 127]], Status.OVERFLOW, 1),
        (DOWNDATE, [0, 0], [[-128, 0], [0, 1]], Status.OVERFLOW, 0),
        (DOWNDATE, [0, 0], [[-1, -128], [0, 1]], Status.OVERFLOW, 1),
        (UPDATE, [0, -128], [[1, 0], [0, 127]], Status.OVERFLOW, 1),
    ],
)
def test_a_failure_names_its_column(command, x, factor, status, column, algorithm):
    result = solve(Core(array="linear", n=2, width=8, algorithm=algorithm), command, x, factor)
    assert (result.status[0], result.column[0]) == (status, column)


@each_algorithm
@pytest.mark.parametrize("command", [UPDATE, DOWNDATE])
def test_a_zero_row_changes_no_bit(command, algorithm):
    core = Core(array="linear", algorithm=algorithm)
    x, r = definite(core, np.random.default_rng(0), 20)
    assert (solve(core, command, 0 * x, abs(r)).factor == abs(r)).all()


def test_a_request_out_of_turn_ends_the_problem():
    core = Core(array="linear", n=2)
    script = [
        (LOAD, 0, Status.BAD_COMMAND),
        (UPDATE, 0, Status.OK),
        (LOAD, 1, Status.BAD_COMMAND),
        (LOAD, 0, Status.BAD_COMMAND),
        (UPDATE, 0, Status.OK),
        (LOAD, 0, Status.OK),
        (UPDATE, 0, Status.OK),
        (LOAD, 0, Status.OK),
        (LOAD, 1, Status.OK),
        (LOAD, 2, Status.BAD_COMMAND),
        (DOWNDATE, 0, Status.OK),
        (LOAD, 0, Status.INDEFINITE),
        (Command.READ, 1, Status.BAD_COMMAND),
    ]
    commands, indices, statuses = zip(*script, strict=True)
    responses = LinearModel(core).run(Requests.of(core, commands, [5, 5], index=indices))
    assert tuple(responses.status) == statuses
    assert not responses.lanes[responses.refused].any()


@each_algorithm
def test_calls_may_split_a_problem_and_reset_forgets_it(algorithm):
    core = Core(array="linear", n=3, algorithm=algorithm)
    requests, model = hostile(core, 0, 40), LinearModel(core)
    whole = LinearModel(core).run(requests)
    pieces = [model.run(requests[start : start + 3]) for start in range(0, len(requests) + 3, 3)]
    assert Responses.join(pieces) == whole

    model.run(requests[:1])
    model.reset()
    assert model.run(requests[1:2]).status == [Status.BAD_COMMAND]
