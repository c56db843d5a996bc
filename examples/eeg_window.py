"""Slide a window over a four-channel EEG through the simulated hardware.

    python examples/eeg_window.py OUTDIR

Checks the hardware against the integer model and against float64, and leaves the core's Verilog
bundle and a plot in OUTDIR. The recording is the one in Matplotlib's sample data.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure

from cholarray import golden, sim, synth
from cholarray.spec import Core

WINDOW = 64
CORE, DEVICE = Core(n=4, window=WINDOW, name="eeg_window"), "ecp5-45f"
TOLERANCE = 1e-3


def plot(samples: np.ndarray, history: sim.Snapshots) -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    signals, diagonal, error = figure.subplots(3, sharex=True, height_ratios=(3, 3, 2))
    signals.plot(samples - 8 * np.arange(4), linewidth=0.7)
    signals.set_yticks(-8 * np.arange(4), [f"channel {k}" for k in range(4)])
    signals.set_title(f"The Cholesky factor of the last {WINDOW} samples, from the hardware")
    diagonal.plot(history.rows, np.diagonal(history.factor, axis1=1, axis2=2))
    diagonal.set(ylabel="diagonal of R", ylim=(0, None))
    diagonal.legend([f"$r_{{{k}{k}}}$" for k in range(4)], ncols=4, loc="lower center")
    error.semilogy(history.rows, history.residual, color="black")
    error.set(xlabel="sample", ylabel="error against float64", ylim=(1e-6, TOLERANCE))
    error.grid(alpha=0.3)
    return figure


def main(folder: Path) -> None:
    samples = np.fromfile(cbook.get_sample_data("eeg.dat", asfileobj=False), "<f8").reshape(-1, 4)
    print("simulating the hardware, which takes up to a minute", flush=True)
    result = sim.simulate(samples, CORE, every=10)

    # The paper's algorithms in float64, put through the same updates and downdates.
    exact = golden.modify(np.zeros((4, 4)), updates=samples, downdates=samples[:-WINDOW])
    distance = np.linalg.norm(result.factor - exact) / np.linalg.norm(exact)

    print(f"{result.rows} samples, window of {WINDOW}, {result.core.format}, in {result.source}")
    print(f"R of the last window:\n{np.array2string(result.factor, precision=4)}")
    print(f"equal to the integer model, bit for bit: {'yes' if result.bit_exact else 'NO'}")
    print(f"relative distance from the float64 factor: {distance:.1e}")
    if not result.bit_exact or result.refused or distance > TOLERANCE:
        sys.exit(f"check failed: {result.mismatch or result.refused or 'the error is too large'}")

    verilog, *_ = synth.generate(result.core, folder)
    plot(samples, result.snapshots).savefig(folder / "eeg_window.png", dpi=130)
    print(f"wrote {verilog} with its bundle, and {folder / 'eeg_window.png'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
