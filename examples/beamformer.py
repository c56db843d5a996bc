"""An adaptive beamformer whose null follows a moving jammer.

    python examples/beamformer.py OUTDIR

Four antennas, half a wavelength apart, look straight ahead. Their mean is the main beam.
Differences of neighbours hold the jammer but not the wanted signal, so a least-squares fit of the
main beam on them cancels the jammer alone. Each row's residual is the cleaned signal.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cholarray import sim
from cholarray.spec import Core

ANTENNAS, SAMPLES, SETTLED = 4, 600, 60
JAMMER, NOISE = 30.0, 0.1  # amplitudes, where the wanted signal's is 1
BLOCKING = np.eye(ANTENNAS, ANTENNAS - 1) - np.eye(ANTENNAS, ANTENNAS - 1, -1)
MAIN_BEAM = np.full((ANTENNAS, 1), 1 / ANTENNAS)


def steering(degrees: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(degrees)), np.arange(ANTENNAS)))


def decibels(values: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.maximum(np.abs(values), 1e-6))


def main(folder: Path) -> None:
    rng = np.random.default_rng(2)

    def gaussian(*shape: int) -> np.ndarray:
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    bearing = np.linspace(35, 60, SAMPLES)
    wanted = np.exp(0.5j * np.pi * rng.integers(4, size=(SAMPLES, 1)))
    jamming = JAMMER * gaussian(SAMPLES, 1) * steering(bearing)
    received = wanted + jamming + NOISE * gaussian(SAMPLES, ANTENNAS)
    rows = np.hstack([received @ BLOCKING, received @ MAIN_BEAM])

    core = Core(n=ANTENNAS - 1, rhs=1, complex=True, forget=0.97)
    # Loading keeps the noise from steering the beam where there is no jammer.
    result = sim.simulate(rows, core, loading=10.0, every=20)

    times = result.snapshots.rows
    angles = np.linspace(-90, 90, 721)
    beams = (MAIN_BEAM - BLOCKING @ result.snapshots.weights)[..., 0]
    gain_at_jammer = decibels((steering(bearing[times - 1]) * beams).sum(axis=1))
    before, after = (
        decibels(np.std((output - wanted)[SETTLED:])) for output in (rows[:, -1:], result.residuals)
    )
    print(f"gain towards the jammer: {gain_at_jammer.max():.0f} dB at worst")
    print(f"interference over signal: {before:+.0f} dB in the main beam, {after:+.0f} dB cleaned")
    if not result.bit_exact or gain_at_jammer.max() > -25:
        sys.exit(f"check failed: {result.mismatch or 'the null lost the jammer'}")

    figure = Figure(figsize=(8, 6.5), layout="constrained")
    pattern, power = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    mesh = pattern.pcolormesh(times, angles, decibels(steering(angles) @ beams.T), vmin=-40, vmax=5)
    figure.colorbar(mesh, ax=pattern, label="gain, dB")
    pattern.plot(bearing, "--", color="tab:red", linewidth=1, label="jammer")
    pattern.set(ylabel="bearing, degrees", title="Beam pattern from the hardware's weights")
    pattern.legend(loc="lower right")
    power.plot(decibels(rows[:, -1] - wanted[:, 0]), linewidth=0.7, label="main beam")
    power.plot(decibels(result.residuals - wanted), linewidth=0.7, label="cleaned")
    power.set(xlabel="sample", ylabel="interference, dB", xlim=(0, SAMPLES), ylim=(-45, 30))
    power.legend(ncols=2, loc="lower right")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "beamformer.png", dpi=130)
    print(f"wrote {folder / 'beamformer.png'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
