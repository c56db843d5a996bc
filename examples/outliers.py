"""Fit a line in the hardware, find the outliers there, and take them back out.

    python examples/outliers.py OUTDIR

Whitening a row gives its leverage h = ‖a‖² and its prediction error e. A row far from the others
drags the fit to itself, and so has a small e. But e / (1 - h) is its error against the fit without
it, which gives it away. Each deletion is one downdate, however many rows the fit holds.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cholarray import sim
from cholarray.spec import Core

CORE, DEVICE = Core(n=2, rhs=1, frac=12, queries=True), "ecp5-45f"
TRUE_WEIGHTS, NOISE = np.array([1.0, 0.5]), 0.05
SUSPECT = 8  # times the median error


def samples() -> np.ndarray:
    """Rows [1 t y]. Three are wild, and the last is both wrong and far from the rest."""
    t = np.append(np.linspace(-1, 1, 59), 12)
    x = np.vander(t, 2, increasing=True)
    y = x @ TRUE_WEIGHTS + np.random.default_rng(1).normal(0, NOISE, len(t))
    y[[9, 33, 52, 59]] += [1.5, -2.0, 1.4, -1.5]
    return np.column_stack([x, y])


def plot(rows: np.ndarray, h: np.ndarray, e: np.ndarray, out: np.ndarray, fits: dict) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    figure.suptitle("Outliers, by the hardware's leverages and prediction errors")
    data, errors = figure.subplots(1, 2)
    marked = {"color": "tab:red", "markersize": 9, "label": "deleted"}
    data.plot(*rows.T[1:], ".", color="gray")
    data.plot(*rows[out].T[1:], "x", **marked)
    for label, result in fits.items():
        norm = result.residual_norms[0]
        data.plot(rows[:, 1], rows[:, :2] @ result.weights, label=f"{label}: residual {norm:.2f}")
    data.set(xlabel="t", ylabel="y")
    errors.semilogx(h, e, ".", color="gray", label="e")
    errors.plot(h[out], (e / (1 - h))[out], "x", **marked | {"label": "e / (1 − h), if deleted"})
    errors.set(xlabel="leverage h", ylabel="prediction error")
    for axes in (data, errors):
        axes.legend()
    return figure


def main(folder: Path) -> None:
    rows = samples()
    fit = sim.simulate(rows, CORE, whiten=rows)
    whitened = np.array([answer.values for answer in fit.answers])
    h, e = np.sum(whitened[:, :2] ** 2, axis=1), whitened[:, 2]
    left_out = np.abs(e / (1 - h))
    outliers = np.flatnonzero(left_out > SUSPECT * np.median(left_out))
    # Carry on from the factor that the first run left: no good row is sent again.
    cleaned = sim.simulate(rows[outliers], CORE, op="downdate", initial=fit.state)

    kept = np.delete(rows, outliers, axis=0)
    refit = np.linalg.lstsq(kept[:, :2], kept[:, 2])[0]
    fits = {"all rows": fit, "after downdating": cleaned}
    print(f"outliers:         rows {outliers.tolist()}")
    print(f"the last one has: leverage {h[-1]:.2f}, and an error of only {e[-1]:.2f}")
    for label, result in fits.items():
        print(f"{label + ':':17} {result.weights[:, 0].round(4)}")
    print(f"float64 refit:    {refit.round(4)}")
    if not (fit.bit_exact and cleaned.bit_exact and np.allclose(cleaned.weights.T, refit, 0, 1e-3)):
        sys.exit("check failed: the hardware's fit is not the float64 refit")

    folder.mkdir(parents=True, exist_ok=True)
    plot(rows, h, e, outliers, fits).savefig(folder / "outliers.png", dpi=130)
    print(f"wrote {folder / 'outliers.png'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
