"""An echo canceller: recursive least squares on a delay line, whose residual is its output.

    python examples/echo_canceller.py OUTDIR

The microphone hears a quiet tone, and the loudspeaker through a room that changes half way. The
core fits the microphone to the loudspeaker's last 16 samples, and answers each row with what is
left: the tone. No weight is ever needed outside the core.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

from cholarray import sim
from cholarray.spec import Core

TAPS, SAMPLES = 16, 3000
CORE, DEVICE = Core(array="folded", n=TAPS, cells=2, rhs=1, forget=0.99), "ecp5-25f"
SETTLED = np.r_[300 : SAMPLES // 2, SAMPLES - 400 : SAMPLES]
LEAST_ENHANCEMENT_DB = 35


def decibels(signal: np.ndarray) -> np.ndarray:
    """Its power, over 50 samples at a time."""
    return 10 * np.log10(np.convolve(signal**2, np.ones(50) / 50, "same"))


def plot(echo: np.ndarray, tone: np.ndarray, output: np.ndarray) -> Figure:
    figure = Figure(figsize=(8, 6), layout="constrained")
    power, detail = figure.subplots(2)
    power.plot(decibels(echo), label="in the microphone")
    power.plot(decibels(output - tone), label="in the hardware's residual")
    power.set(xlabel="sample", ylabel="echo, dB", title="The room changes half way")
    last = np.arange(SAMPLES - 150, SAMPLES)
    detail.plot(last, tone[last], color="gray", label="the tone")
    detail.plot(last, output[last], color="tab:orange", label="the residual")
    detail.set(xlabel="sample", ylabel="amplitude")
    for axes in (power, detail):
        axes.legend(loc="lower left")
    return figure


def main(folder: Path) -> None:
    rng, time = np.random.default_rng(3), np.arange(SAMPLES)
    # Coloured, as speech is. That slows a gradient filter, but not least squares.
    loudspeaker = np.asarray(lfilter([0.4], [1, -0.9], rng.normal(size=SAMPLES)))
    rooms = rng.normal(size=(2, TAPS)) * 0.75 ** np.arange(TAPS)
    echo = np.where(time < SAMPLES // 2, *(lfilter(room, 1, loudspeaker) for room in rooms))
    tone = 0.02 * np.sin(0.2 * time)

    result = sim.simulate(np.column_stack([loudspeaker, echo + tone]), CORE, taps=TAPS)
    output = result.residuals[:, 0]
    enhancement = 20 * np.log10(np.std(echo[SETTLED]) / np.std((output - tone)[SETTLED]))
    print(f"echo return loss enhancement, once settled: {enhancement:.0f} dB")
    print(f"largest error in the room's response: {np.abs(result.weights.T - rooms[1]).max():.3f}")
    if not result.bit_exact or result.warnings or enhancement < LEAST_ENHANCEMENT_DB:
        sys.exit(f"check failed: {result.mismatch or result.warnings or 'the echo remains'}")

    folder.mkdir(parents=True, exist_ok=True)
    plot(echo, tone, output).savefig(folder / "echo_canceller.png", dpi=130)
    print(f"wrote {folder / 'echo_canceller.png'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
