"""Real data and long runs: on the integer model, and again through the hardware as slow tests."""

import csv

import numpy as np
import pytest

from cholarray import sim
from cholarray.spec import Core
from tests import needs

from .predict import gram_error, plain_window, predict, recorded


def through(simulator, program):
    def run(rows, core, **options):
        needs.program(program)
        result = sim.simulate(rows, core, simulator=simulator, **options)
        assert result.bit_exact, result.mismatch
        return result

    return run


icarus, verilator = through("icarus", "iverilog"), through("verilator", "verilator")


def model_and(hardware):
    slow = pytest.param(hardware, id="hardware", marks=pytest.mark.slow)
    return pytest.mark.parametrize("run", [pytest.param(predict, id="model"), slow])


def test_ecg_leads_through_the_hardware():
    leads = recorded("ecg_ptb_s0010.csv", [0, 1, 6])[:400]
    rows, op = plain_window(leads, 200)
    result = icarus(rows, Core(n=3), op=op)
    assert not result.refused
    assert gram_error(result.factor, leads[-200:]) < 1e-3


@model_and(verilator)
@pytest.mark.parametrize(
    ("name", "columns", "length"),
    [("imu_xio.csv", [1, 2, 3], 512), ("ecg_ptb_s0010.csv", None, 1024)],
    ids=["gyro", "ecg"],
)
def test_a_window_runs_a_whole_recording(run, name, columns, length):
    rows = recorded(name, columns)
    result = run(rows, Core(n=rows.shape[1], width=24, window=length))
    assert not result.refused
    assert gram_error(result.factor, rows[-length:]) < 1e-3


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
@pytest.mark.parametrize(
    ("name", "degree"), [("norris", 1), ("pontius", 2), ("longley", None), ("wampler1", 5)]
)
def test_nist_coefficients_to_eight_digits(run, name, degree):
    y, *x = recorded(f"nist/{name}.csv").T
    terms = [np.ones_like(y), *x] if degree is None else [x[0] ** k for k in range(degree + 1)]
    with needs.recording("nist/certified_coefficients.csv").open() as file:
        certified = [float(r["estimate"]) for r in csv.DictReader(file) if r["dataset"] == name]
    result = run(np.column_stack([*terms, y]), Core(n=len(terms), rhs=1, width=64))
    assert np.allclose(result.weights[:, 0], certified, 1e-8, 0)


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
    result = run(rows, Core(n=3, complex=True, window=128), every=500)
    assert not result.refused
    for end, factor in zip(result.snapshots.rows, result.snapshots.factor, strict=True):
        exact = np.linalg.qr(rows[end - 128 : end], mode="r")
        exact /= np.sign(np.diagonal(exact))[:, None]
        assert np.linalg.norm(factor - exact) < 1e-3 * np.linalg.norm(exact)
