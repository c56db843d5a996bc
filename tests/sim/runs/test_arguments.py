"""Queries, taps and row weights, in the user's units and against NumPy."""

import numpy as np
import pytest

from cholarray.spec import Core, InputError, Status
from tests.sim.predict import modelled

RNG = np.random.default_rng(0)
SIGNAL = RNG.normal(size=(80, 2))


@pytest.mark.parametrize("is_complex", [False, True])
def test_each_answer_is_for_the_rows_before_it_in_the_users_units(is_complex):
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(40, 4, 2)) @ [1, 1j * is_complex] * [1000, 0.01, 1, 50]
    rows = rows if is_complex else rows.real
    rows[30] *= 1e9  # the b of an inverse need not fit the format
    op = np.full(40, "update", object)
    op[[10, 20, 30]] = "whiten", "solve", "inverse"
    core = Core(n=2, rhs=2, width=24, complex=is_complex, queries=True)
    result = modelled(rows, core, op=op)
    assert any(result.shifts)
    assert not result.warnings
    assert [answer[:2] for answer in result.answers] == [
        (10, "whiten"),
        (20, "solve"),
        (30, "inverse"),
    ]

    def before(row):
        x, y = np.hsplit(rows[:row][op[:row] == "update"], 2)
        return x.conj().T @ x, np.linalg.lstsq(x, y)[0]

    whitened, solved, inverted = (answer.values for answer in result.answers)
    gram, weights = before(10)
    r = np.linalg.cholesky(gram, upper=True)
    assert np.allclose(whitened[:2] @ r, rows[10, :2], 1e-4, 0)
    assert np.allclose(whitened[2:], rows[10, 2:] - rows[10, :2] @ weights, 1e-3, 0)
    assert np.allclose(solved, before(20)[1].T.ravel(), 1e-3, 0)
    assert np.allclose(inverted, np.linalg.solve(before(30)[0], rows[30, :2]), 1e-3, 0)
    assert np.array_equal(result.responses[[10, 30]], [whitened, [*inverted, 0, 0]])


def test_further_rows_are_asked_last_and_bring_their_own_core():
    result = modelled(2 * np.eye(2), whiten=[1, 3], inverse=[[4, 8]])
    assert result.core.queries
    assert np.allclose([answer.values for answer in result.answers], [[0.5, 1.5], [1, 2]], 1e-4)


def test_a_query_that_comes_too_soon_is_refused_but_is_no_cause_for_alarm():
    result = modelled(SIGNAL[:5], op=["update", "whiten", 1, 1, "whiten"])
    assert [answer.values is None for answer in result.answers] == [True, False]
    assert result.refused == [(1, 1, "singular")]
    assert result.status[1] == Status.INDEFINITE
    assert np.isnan(result.responses[1]).all()
    assert not result.warnings


def test_a_solve_needs_no_queries_and_its_row_may_hold_anything():
    rows = [[1, 2], [np.nan, 1e300], [1, 4], [0, 0]]
    result = modelled(rows, Core(n=1, rhs=1), op=["update", "solve"] * 2)
    assert np.allclose([answer.values for answer in result.answers], [[2], [3]], 1e-4)


def test_taps_find_a_filter_on_each_channel():
    filters = np.array([[1, -0.5, 0.25], [0, 2, 1]])
    y = np.column_stack([np.convolve(u, h)[:80] for u, h in zip(SIGNAL.T, filters, strict=True)])
    rows = np.column_stack([SIGNAL.ravel(), y.ravel()])
    result = modelled(rows, Core(n=3, rhs=1, channels=2), taps=3)
    assert np.allclose(result.weights[..., 0], filters, 0, 1e-3)


def test_a_whiten_does_not_move_the_taps_and_so_gives_the_a_priori_error():
    rows = np.column_stack([SIGNAL[:, 0], np.convolve(SIGNAL[:, 0], [1, 2])[:80]])
    rows[-1, 1] += 0.75
    core = Core(n=2, rhs=1, queries=True)
    result = modelled(rows.repeat(2, axis=0), core, op=["whiten", "update"] * 80, taps=2)
    assert np.allclose(result.residuals[-4::2, 0], [0, 0.75], 0, 2e-3)


def test_row_weights_give_weighted_least_squares():
    weight = np.linspace(0, 4, len(SIGNAL))
    x, y = SIGNAL.T
    result = modelled(SIGNAL, Core(n=1, rhs=1, width=24), row_weight=weight)
    assert result.weights[0, 0] == pytest.approx((weight * x) @ y / ((weight * x) @ x), rel=1e-4)


@pytest.mark.parametrize(
    ("core", "options", "message"),
    [
        (Core(n=2), {"op": "whiten"}, "row 0 is a whiten, but the core has no queries"),
        (Core(n=2), {"inverse": [1, 1]}, "row 2 is an inverse, but the core has no queries"),
        (Core(n=2, array="linear", algorithm="A"), {"op": "solve"}, "nothing to solve for"),
        (None, {"op": ["update", "remove"]}, "row 1: 'remove' is no op"),
        (None, {"whiten": [1, 2, 3]}, "needs 2 entries, not 3"),
        (None, {"op": np.ma.array([1, 1], mask=[0, 1])}, "no masked entries"),
        (None, {"taps": 0}, "taps must be a whole number"),
        (None, {"taps": 2, "op": [1, -1]}, "row 1: a downdate or an inverse needs a whole row"),
        (Core(n=2), {"taps": 2}, "4 columns, but a core with n = 2"),
        (None, {"row_weight": [1, -1]}, "row 1: the row's weight is -1"),
        (None, {"row_weight": [1, 1, 1]}, "each of the 2 rows"),
    ],
)
def test_bad_arguments(core, options, message):
    with pytest.raises(InputError, match=message):
        modelled(np.eye(2), core, **options)
