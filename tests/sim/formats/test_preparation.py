"""The formats that are chosen from data: nothing overflows, and no bit is wasted."""

from dataclasses import replace

import numpy as np
import pytest

from cholarray.spec import Core
from tests.sim.predict import gram_error, plain_window, predict

SAMPLES = np.random.default_rng(0).normal(size=(600, 2))


def overflows(result):
    return [refusal for refusal in result.refused if refusal.reason == "overflow"]


@pytest.mark.parametrize("size", [1e-9, 1, 3e7])
@pytest.mark.parametrize(
    "options", [{}, {"window": 16}, {"forget": 0.9}, {"window": 64, "forget": 0.5}, {"channels": 8}]
)
def test_the_fraction_is_the_finest_that_serves(options, size):
    rows = size * SAMPLES[:200] * [1, 0.5]
    result = predict(rows, Core(n=2, **options))
    assert not result.refused
    assert result.residual < 2e-3
    finer = replace(result.core, frac=result.core.frac + 1)
    if finer.format.holds(rows).all():
        assert overflows(predict(rows, finer))


def test_downdates_give_their_range_back():
    rows, op = plain_window(SAMPLES, 8)
    assert (
        predict(rows, Core(n=2), op=op).core.frac == predict(SAMPLES, Core(n=2, window=8)).core.frac
    )


def test_a_refused_downdate_does_not_hide_the_growth_that_follows():
    rows = np.concatenate([[[15, 15]] * 3, SAMPLES])
    result = predict(rows, Core(n=2), op=[-1] * 3 + [1] * len(SAMPLES))
    assert [refusal.row for refusal in result.refused] == [0, 1, 2]
    assert result.core.frac == predict(SAMPLES, Core(n=2)).core.frac


def test_columns_are_scaled_only_where_they_differ_and_the_format_is_free():
    rows = SAMPLES * [1000, 0.001]
    scaled = predict(rows, Core(n=2))
    assert scaled.shifts == (0, 20)
    assert np.allclose(np.abs(scaled.factor), np.abs(np.linalg.qr(rows, mode="r")), 2e-3, 0)
    assert predict(SAMPLES * [4, 1], Core(n=2)).shifts == (0, 0)
    assert predict(rows, Core(n=2), scale=False).shifts == (0, 0)
    assert predict(rows, Core(n=2, frac=2)).shifts == (0, 0)


def test_zeros_need_no_range():
    result = predict(np.zeros((3, 3)), Core(n=2, rhs=1))
    assert (result.residual, result.shifts, result.factor.any()) == (0, (0, 0, 0), False)
    assert result.unsolved == [(0, 0, 1, "singular")]


@pytest.mark.parametrize("weights", [[1e-6, 3e-6], [0.5, -2], [4e5, 1e5]])
def test_weights_come_back_in_the_users_units(weights):
    result = predict(np.column_stack([SAMPLES, SAMPLES @ weights]), Core(n=2, rhs=1, width=24))
    assert np.allclose(result.weights[:, 0], weights, 1e-4, 0)


def test_wild_early_snapshots_cost_the_last_weights_nothing():
    x = np.concatenate([[[1, 1], [1, 1.001]], SAMPLES[:50]])
    rows = np.column_stack([x, x @ [1, 1] + np.eye(len(x))[1]])
    result = predict(rows, Core(n=2, rhs=1, width=24), every=2)
    assert result.core.weight_frac >= 21
    assert np.isnan(result.snapshots.weights[0]).all()
    assert not result.unsolved


def test_the_residual_is_the_error_against_qr():
    result = predict(SAMPLES, Core(n=2, width=12))
    assert result.residual == pytest.approx(gram_error(result.factor, SAMPLES), rel=0.01)
