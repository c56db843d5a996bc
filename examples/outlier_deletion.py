"""Fit a parabola in the hardware, then take the outliers back out by downdating.

    python examples/outlier_deletion.py OUTDIR

Each deletion costs one row through the array, however many rows the fit holds.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cholarray import sim
from cholarray.spec import Core

TRUE_WEIGHTS = np.array([1.0, 2.0, -1.5])
NOISE = 0.05


def main(folder: Path) -> None:
    rng = np.random.default_rng(1)
    t = np.linspace(-1, 1, 60)
    x = np.vander(t, 3, increasing=True)
    y = x @ TRUE_WEIGHTS + rng.normal(0, NOISE, len(t))
    y[[9, 33, 36, 52]] += [1.5, 2.0, 2.4, 1.8]
    rows = np.column_stack([x, y])

    fit = sim.simulate(rows, Core(n=3, rhs=1, width=24, frac=18, weight_frac=20))
    misfit = y - x @ fit.weights[:, 0]
    deviation = np.abs(misfit - np.median(misfit))
    outliers = np.flatnonzero(deviation > 8 * np.median(deviation))
    # Carry on from the factor that the first run left: no good row is sent again.
    cleaned = sim.simulate(rows[outliers], fit.core, op=-1, initial=fit.state)

    refit = np.linalg.lstsq(np.delete(x, outliers, 0), np.delete(y, outliers))[0]
    print(f"outliers:         rows {outliers.tolist()}")
    for label, weights in (("all rows", fit.weights), ("after downdating", cleaned.weights)):
        print(f"{label + ':':17} {weights[:, 0].round(4)}")
    print(f"float64 refit:    {refit.round(4)}")
    if not (fit.bit_exact and cleaned.bit_exact and np.allclose(cleaned.weights.T, refit, 0, 1e-4)):
        sys.exit("check failed: the hardware's fit is not the float64 refit")

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(t, y, ".", color="gray", label="samples")
    axes.plot(t[outliers], y[outliers], "x", color="tab:red", markersize=9, label="downdated")
    for label, result, style in (("all rows", fit, "--"), ("after downdating", cleaned, "-")):
        norm = result.residual_norms[0]
        axes.plot(t, x @ result.weights, style, label=f"{label}: residual norm {norm:.2f}")
    axes.set(xlabel="t", ylabel="y", title="Outlier deletion, with weights from the hardware")
    axes.legend()
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "outlier_deletion.png", dpi=130)
    print(f"wrote {folder / 'outlier_deletion.png'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
