"""`simulate` through the hardware. Tests share few cores, since a build costs more than a run."""

from dataclasses import replace

import numpy as np
import pytest

from cholarray import sim
from cholarray.sim.backends import icarus
from cholarray.sim.formats.preparation import prepare
from cholarray.sim.runs.dataset import Dataset
from cholarray.sim.simulation import simulate_prepared
from cholarray.spec import Core
from tests import needs

from .predict import gram_error, predict

EYE = np.eye(2)
SLOW = pytest.mark.slow
INDEFINITE = "not positive definite"
ARRAYS = {
    "triangular": Core(n=2),
    "folded": Core(n=2, array="folded", cells=1),
    "linear": Core(n=2, array="linear"),
}


def simulate(rows, core, **options):
    needs.program("iverilog")
    result = sim.simulate(rows, core, simulator="icarus", **options)
    assert result.bit_exact, result.mismatch
    return result


CASES = {
    "negative diagonal": ([[-5, 1], [0, 2]], [[3, 0]], -1, [[4, -1.25], [0, 1.8540496]], []),
    "late failure": (EYE, [[0.6, 0.9]], -1, EYE, [(0, 1, INDEFINITE)]),
    "on the edge": (EYE, [[1, 0]], -1, EYE, [(0, 0, INDEFINITE)]),
    "from nothing": (None, [[0, 4]], 1, [[0, 0], [0, 4]], []),
    "staying singular": (None, [[1, 0]] * 3, [1, 1, -1], [[1, 0], [0, 0]], []),
    "dead column": ([[1, 0], [0, 0]], [[0.5, 0]], -1, [[0.8660254, 0], [0, 0]], []),
}


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("case", CASES)
def test_cases_that_other_libraries_got_wrong(array, case):
    initial, rows, op, factor, refused = CASES[case]
    result = simulate(rows, ARRAYS[array], op=op, initial=initial)
    assert result.refused == refused
    assert np.allclose(result.factor, factor, 0, 0 if refused else 2 * result.core.format.lsb)


def test_order_one_in_amaranths_simulator_with_waves(tmp_path):
    result = sim.simulate([0.5], op=-1, initial=[[1]], simulator="amaranth", vcd=tmp_path / "w.vcd")
    assert result.bit_exact
    assert result.factor[0, 0] == pytest.approx(0.8660254, abs=result.core.format.lsb)
    assert "s_axis_tdata" in (tmp_path / "w.vcd").read_text()


def test_conjugation():
    result = simulate([[1, 1j]], None, initial=EYE)
    assert np.allclose(result.factor, [[1.4142136, 0.7071068j], [0, 1.2247449]], 0, 1e-4)


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("edge", [2**17 - 1, -(2**17)])
def test_the_top_of_the_range_is_right_or_refused(array, edge):
    initial = [[2**17 - 1, edge], [0, 1000]]
    rows, op = [[edge, edge], [0, edge], [1000, 0], [edge, 0], [500, -1000]], [1, 1, 1, -1, -1]
    result = simulate(rows, replace(ARRAYS[array], frac=0), op=op, initial=initial, every=1)
    assert result.refused[0] == (0, 0, "overflow")
    assert result.snapshots.residual.max() < 1e-4


def test_a_row_every_clock():
    rows = np.random.default_rng(0).normal(size=(300, 2))
    short, long = (simulate(rows[:count], Core(n=2)) for count in (100, 300))
    assert (long.cycles - short.cycles, long.rows_per_clock) == (200, 1)
    assert gram_error(long.factor, rows) < 1e-4


def test_clocks_are_those_of_a_whole_trace_on_a_narrow_bus(monkeypatch):
    needs.program("iverilog")
    monkeypatch.setattr(icarus, "STEP_BEATS", 7)  # so that steps end in the middle of rows
    core = Core(n=2, bus_lanes=1)
    prepared = prepare(Dataset.of(core, np.ones((40, 2)), loading=1), core)
    result = simulate_prepared(prepared, simulator="icarus")
    trace = sim.exchange(prepared.core, prepared.requests, simulator="icarus")
    assert result.bit_exact
    assert result.cycles == trace.answered[41] - trace.accepted[2] + 1
    assert result.rows_per_clock == 0.5


def test_a_change_of_any_rank_goes_updates_first():
    result = simulate([[3, 0], [0, 3]], Core(n=2), downdates=[[2, 0], [0, 2]], initial=EYE)
    assert not result.refused
    assert np.allclose(result.factor, np.sqrt(6) * EYE, 0, 1e-4)


@pytest.mark.parametrize(
    "algorithm", ["A", "C", *(pytest.param(a, marks=SLOW) for a in ("A-merged", "B"))]
)
def test_the_linear_array_keeps_the_old_factor_on_failure(algorithm):
    rows, op = [[3, 0], [1, 2], [0.5, 9], [1, 2], [0, 1]], [-1, 1, -1, -1, 1]
    core = Core(n=2, array="linear", algorithm=algorithm)
    result = simulate(rows, core, op=op, loading=4, every=1)
    assert [refusal.row for refusal in result.refused] == [0, 2]
    history = result.snapshots.factor
    assert np.array_equal(history[0], 2 * EYE)
    assert np.array_equal(history[2], history[1])
    assert np.allclose(result.factor, np.diag([2, np.sqrt(5)]), 0, 1e-3)


@pytest.mark.parametrize(
    "array", [pytest.param({}, marks=SLOW), {"array": "folded", "cells": 2, "bus_lanes": 3}]
)
def test_least_squares_on_complex_channels(array):
    rng = np.random.default_rng(1)
    rows = (rng.normal(size=(40, 4)) + 1j * rng.normal(size=(40, 4))) * [1, 100, 1, 0.01]
    channel = rng.integers(2, size=len(rows))
    core = Core(n=2, rhs=2, complex=True, channels=2, width=24, **array)
    result = simulate(rows, core, channel=channel)
    for c in range(2):
        x, y = np.hsplit(rows[channel == c], 2)
        weights, squares, *_ = np.linalg.lstsq(x, y)
        assert np.allclose(result.weights[c], weights, 1e-3, 0)
        assert np.allclose(result.residual_norms[c], np.sqrt(squares), 1e-4, 0)
        assert np.allclose(result.residuals[channel == c][-1], (y - x @ weights)[-1], 1e-3, 0)


def test_a_solve_that_fails_is_a_result():
    core = Core(n=1, rhs=1, frac=8, weight_frac=14)
    assert simulate([[0, 1]], core).unsolved == [(0, 0, 0, "singular")]
    result = simulate([[1, 100]], core)
    assert result.unsolved == [(0, 0, 0, "overflow")]
    assert np.isnan(result.weights).all()


@pytest.mark.parametrize("when", [20, 39], ids=["first of a rebuild", "last of one"])
def test_a_spike_leaves_a_window_as_if_it_had_never_come(when):
    x = np.random.default_rng(2).uniform(-1, 1, 90)
    spiked = np.where(np.arange(90) == when, 1000, x)
    core = Core(n=2, rhs=1, window=20, width=24, frac=11, weight_frac=20)
    calm, hit = (np.column_stack([np.ones(90), v, 2 * v + 3]) for v in (x, spiked))
    result, unharmed = simulate(hit, core, every=10), predict(calm, core, every=10).snapshots
    assert not result.refused
    healed = unharmed.rows >= when + 2 * 20
    assert np.array_equal(result.snapshots.factor[healed], unharmed.factor[healed])
    assert np.allclose(result.snapshots.weights[healed], [[3], [2]], 0, 2e-3)


@pytest.mark.parametrize("dull", [[1, 1], [0, 0]], ids=["constant column", "silence"])
def test_a_window_outlives_a_degenerate_stretch(dull):
    lively = np.column_stack([np.ones(12), np.random.default_rng(3).normal(size=12)])
    rows = np.concatenate([[[1, 2]], [dull] * 30, lively])
    result = simulate(rows, Core(n=2, window=4))
    assert not result.refused
    assert result.stale or any(dull), "silence leaves a singular factor, so a downdate fails"
    assert all(stretch.last < 31 + 2 * 4 for stretch in result.stale)
    unharmed = predict(np.concatenate([np.resize(lively, (31, 2)), lively]), result.core)
    assert np.array_equal(result.factor, unharmed.factor)
    assert gram_error(result.factor, rows[-4:]) < 1e-4


def test_forgetting_fades_to_nothing_in_silence_and_recovers():
    burst = np.random.default_rng(4).normal(size=(100, 2))
    rows = np.concatenate([burst, np.zeros((600, 2)), burst])
    result = simulate(rows, Core(n=2, forget=0.9), every=100)
    history = result.snapshots.factor
    assert not history[5:7].any()
    assert np.allclose(history[-1], history[0], 0, 2 * result.core.format.lsb)
    assert result.residual < 1e-3
