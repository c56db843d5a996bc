"""Real data and long runs: on the integer model, and again through the hardware as slow tests."""

import numpy as np
import pytest

from benchmarks.accuracy import (
    ECG,
    GYRO,
    IMU,
    WIFI,
    digits,
    nist_in_float64,
    nist_sets,
    scaled_errors,
    simulate,
    worst_residual,
)
from cholarray import sim
from cholarray.spec import Command, Core
from tests import needs

from .predict import gram_error, plain_window, predict, recorded


def through(simulator, program):
    def run(rows, core, **options):
        needs.program(program)
        return simulate(rows, core, simulator=simulator, **options)

    return run


icarus, verilator = through("icarus", "iverilog"), through("verilator", "verilator")


def model_and(hardware):
    slow = pytest.param(hardware, id="hardware", marks=pytest.mark.slow)
    return pytest.mark.parametrize("run", [pytest.param(predict, id="model"), slow])


OPERATIONS = [(Command.UPDATE, False), (Command.DOWNDATE, False), (Command.DOWNDATE, True)]


@pytest.mark.parametrize(("n", "width"), [(1, 8), (3, 13), (4, 18), (16, 18), (7, 24), (4, 32)])
def test_one_operation_keeps_the_residual_bound(n, width):
    for operation in OPERATIONS:
        assert worst_residual(Core(n=n, width=width), *operation, trials=100) <= 10


def test_algorithm_b_breaks_that_bound_near_singularity():
    assert worst_residual(Core(n=2, algorithm="B"), Command.DOWNDATE, True) > 10


@pytest.mark.slow
def test_the_hardware_keeps_the_residual_bound_at_order_sixteen():
    needs.program("verilator")

    def run(core, requests):
        return sim.exchange(core, requests, simulator="verilator").responses

    for operation in OPERATIONS:
        assert worst_residual(Core(n=16, array="folded", cells=4), *operation, 200, run) <= 10


def test_ecg_leads_through_the_hardware():
    leads = recorded("ecg_ptb_s0010.csv", [0, 1, 6])[:400]
    rows, op = plain_window(leads, 200)
    result = icarus(rows, Core(n=3), op=op)
    assert not result.refused
    assert gram_error(result.factor, leads[-200:]) < 1e-3


@model_and(verilator)
@pytest.mark.parametrize(
    ("name", "columns", "core"),
    [("imu_xio.csv", [1, 2, 3], GYRO), ("ecg_ptb_s0010.csv", None, ECG)],
    ids=["gyro", "ecg"],
)
def test_a_window_runs_a_whole_recording(run, name, columns, core):
    rows = recorded(name, columns)
    result = run(rows, core)
    assert not result.refused
    assert gram_error(result.factor, rows[-core.window :]) < 1e-3


@model_and(verilator)
def test_a_plain_window_lasts_a_hundred_thousand_samples(run):
    samples = np.random.default_rng(0).normal(size=(100_000, 4))
    rows, op = plain_window(samples, 64)
    result = run(rows, Core(width=24), op=op)
    assert not result.refused
    assert gram_error(result.factor, samples[-64:]) < 1e-3


@pytest.mark.slow
def test_a_windows_error_does_not_grow_in_a_million_samples():
    samples = np.random.default_rng(0).normal(size=(1_000_000, 4))
    history = verilator(samples, Core(window=64), every=1000).snapshots
    early = history.residual[abs(history.rows - 10_000) <= 5_000].mean()
    late = history.residual[history.rows >= 990_000].mean()
    assert late < 2 * early


@model_and(icarus)
@pytest.mark.parametrize("name", ["Norris", "Pontius", "Longley", "Wampler1"])
def test_nist_coefficients_to_eight_digits(run, name):
    sets = {title: rest for title, *rest in nist_sets(needs.recording("nist").parent)}
    rows, certified = sets[name]
    result = run(rows, Core(n=len(certified), rhs=1, width=64))
    assert np.allclose(result.weights[:, 0], certified, 1e-8, 0)


@model_and(verilator)
def test_nist_in_float64_is_within_two_digits_of_qr(run):
    sets = list(nist_sets(needs.recording("nist").parent))
    assert len(sets) == 9
    for _, rows, certified in sets:
        n, factor = len(certified), np.linalg.qr(rows, mode="r")
        by_qr = digits(np.linalg.solve(factor[:n, :n], factor[:n, n]), certified)
        assert float(digits(run(rows, nist_in_float64(n)).weights, certified)) > float(by_qr) - 2


@model_and(verilator)
def test_a_float32_window_takes_columns_in_mixed_units(run):
    rows = recorded("imu_xio.csv")[:, 1:]
    result = run(rows, IMU)
    assert not result.refused
    assert scaled_errors(result, rows)[-1] < 1e-5


def test_stackloss_without_its_outliers():
    data = recorded("stackloss.csv")
    rows, outliers = np.column_stack([np.ones(21), data[:, 1:], data[:, 0]]), [0, 2, 3, 20]
    result = icarus(rows, Core(rhs=1, width=32), downdates=rows[outliers], every=21)
    for weights, kept in zip(
        result.snapshots.weights, (rows, np.delete(rows, outliers, 0)), strict=True
    ):
        assert np.allclose(weights, np.linalg.lstsq(kept[:, :4], kept[:, 4:])[0], 5e-5, 0)


@model_and(verilator)
def test_a_complex_window_over_wifi_channel_estimates(run):
    rows = np.ascontiguousarray(recorded("wifi_csi_3ant.csv")[:, 1:]).view(complex)
    result = run(rows, WIFI, every=500)
    assert not result.refused
    for end, factor in zip(result.snapshots.rows, result.snapshots.factor, strict=True):
        exact = np.linalg.qr(rows[end - 128 : end], mode="r")
        exact /= np.sign(np.diagonal(exact))[:, None]
        assert np.linalg.norm(factor - exact) < 1e-3 * np.linalg.norm(exact)
