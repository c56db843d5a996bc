"""A square-root unscented Kalman filter whose covariance factor is kept by the linear array.

A radar at the origin measures the range and bearing of a turning boat. The filter holds the factor
S of its covariance, P = S^T S. Each step builds the predicted S anew from the sigma points, and
then downdates it by what the measurement explains: 8 updates and 3 downdates, on a factor that the
array does not keep.

The numbers are float32, so metres and radians share a factor with no format to choose. Each problem
needs the result of the last, which the bit-exact model supplies ahead of time. Every packet then
goes through the simulated hardware, which must give the same bits, and so must NumPy in float32.

    python examples/unscented_kalman.py OUTDIR
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cholarray import golden, sim
from cholarray.spec import Command, Core, Requests, Responses, Status, linear

CORE, DEVICE = Core(array="linear", n=4, float="float32"), "ecp5-85f"
STEPS = 60
PROCESS_NOISE = np.array([0.2, 0.2, 0.1, 0.06])  # east, north (m), speed (m/s), heading (rad)
RADAR_NOISE = np.array([2.0, 0.02])  # range (m), bearing (rad)
START, START_SPREAD = np.array([150.0, -60.0, 5.0, 1.0]), np.array([10.0, 10.0, 1.0, 0.3])

# The classic weights for a Gaussian. The centre's is negative, and so costs a downdate.
REACH = np.sqrt(3)
WEIGHTS = np.array([1 - CORE.n / 3] + [1 / 6] * (2 * CORE.n))

Modify = Callable[..., np.ndarray]


class Array:
    """Rank-k changes as problems for the linear array, with a log of their packets."""

    def __init__(self) -> None:
        self.model = golden.IntegerModel(CORE)
        self.log: list[tuple[Requests, Responses]] = []

    def modify(
        self, factor: np.ndarray, *, updates: np.ndarray, downdates: np.ndarray
    ) -> np.ndarray:
        codes = CORE.format.encode(factor)
        for command, rows in ((Command.UPDATE, updates), (Command.DOWNDATE, downdates)):
            for x in CORE.format.encode(rows):
                requests = linear.problems(CORE, command, x, codes)
                responses = self.model.run(requests)
                self.log.append((requests, responses))
                outcome = linear.outcomes(CORE, requests, responses)
                if outcome.status[0] != Status.OK:
                    sys.exit(f"{Status(outcome.status[0]).name} at column {outcome.column[0]}")
                codes = outcome.factor[0]
        return CORE.format.decode(codes)


def in_float32(factor: np.ndarray, **rows: np.ndarray) -> np.ndarray:
    narrowed = {kind: np.float32(x) for kind, x in rows.items()}
    return golden.modify(np.float32(factor), **narrowed).astype(float)


def move(states: np.ndarray) -> np.ndarray:
    east, north, speed, heading = states.T
    return np.transpose(
        [east + speed * np.cos(heading), north + speed * np.sin(heading), speed, heading]
    )


def observe(states: np.ndarray) -> np.ndarray:
    east, north = states.T[:2]
    return np.transpose([np.hypot(east, north), np.arctan2(north, east)])


def sigma_points(mean: np.ndarray, factor: np.ndarray) -> np.ndarray:
    return mean + REACH * np.vstack([np.zeros(CORE.n), factor, -factor])


def rebuilt(points: np.ndarray, noise: np.ndarray, modify: Modify) -> tuple[np.ndarray, np.ndarray]:
    """The mean of sigma points, and the factor of their covariance plus the noise's."""
    mean = WEIGHTS @ points
    rows = np.sqrt(np.abs(WEIGHTS))[:, None] * (points - mean)
    return mean, modify(np.diag(noise), updates=rows[1:], downdates=rows[:1])


def step(
    mean: np.ndarray, factor: np.ndarray, measured: np.ndarray, modify: Modify
) -> tuple[np.ndarray, np.ndarray]:
    mean, factor = rebuilt(move(sigma_points(mean, factor)), PROCESS_NOISE, modify)

    points = sigma_points(mean, factor)
    seen = observe(points)
    expected, innovation_factor = rebuilt(seen, RADAR_NOISE, golden.modify)  # 2 by 2, on the host
    cross = (seen - expected).T @ (WEIGHTS[:, None] * (points - mean))
    explained = np.linalg.solve(innovation_factor.T, cross)
    mean = mean + np.linalg.solve(innovation_factor.T, measured - expected) @ explained
    return mean, modify(factor, updates=explained[:0], downdates=explained)


def track(measurements: np.ndarray, modify: Modify) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the factor after each measurement."""
    history = [(START, np.diag(START_SPREAD))]
    for measured in measurements:
        history.append(step(*history[-1], measured, modify))
    means, factors = zip(*history[1:], strict=True)
    return np.array(means), np.array(factors)


def voyage() -> tuple[np.ndarray, np.ndarray]:
    """The boat's true states, and the radar's measurements of them."""
    rng = np.random.default_rng(1)
    states = [START + START_SPREAD * rng.normal(size=CORE.n)]
    for _ in range(STEPS):
        states.append(move(states[-1]) + np.array([0, 0, 0, 0.025]))
    truth = np.array(states[1:])
    return truth, observe(truth) + RADAR_NOISE * rng.normal(size=(STEPS, 2))


def rms_distance(states: np.ndarray, truth: np.ndarray) -> float:
    return np.linalg.norm(states[:, :2] - truth[:, :2]) / np.sqrt(len(truth))


def plot(truth: np.ndarray, seen: np.ndarray, means: np.ndarray, factors: np.ndarray) -> Figure:
    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle(f"Square-root unscented Kalman filter: the linear array, {CORE.format}")
    chart, errors = figure.subplots(1, 2)
    chart.plot(*seen.T, ".", c="grey", label="radar")
    chart.plot(*truth.T[:2], c="black", label="boat")
    chart.plot(*means.T[:2], c="tab:red", label="filter")
    chart.set(xlabel="east (m)", ylabel="north (m)")
    chart.axis("equal")
    errors.plot(np.linalg.norm((means - truth)[:, :2], axis=1), c="tab:red", label="error")
    errors.plot(2 * np.linalg.norm(factors[..., :2], axis=(1, 2)), label="2σ, from the factor")
    errors.set(xlabel="step", ylabel="position (m)", ylim=0)
    for axes in (chart, errors):
        axes.legend()
    return figure


def main(folder: Path) -> None:
    truth, measurements = voyage()
    array = Array()
    means, factors = track(measurements, array.modify)
    float_means, _ = track(measurements, golden.modify)
    ranges, bearings = measurements.T
    seen = np.transpose([ranges * np.cos(bearings), ranges * np.sin(bearings)])
    error, radar_error = rms_distance(means, truth), rms_distance(seen, truth)
    difference = np.abs(means - float_means).max()
    print(f"position error: {error:.2f} m rms; the radar alone: {radar_error:.2f} m")
    print(f"largest difference from float64: {difference:.1e}")
    if error >= radar_error or difference > 0.01:
        sys.exit("check failed: the filter does not follow the boat as float64 does")

    if not np.array_equal(factors, track(measurements, in_float32)[1]):
        sys.exit("check failed: the array differs from NumPy in float32")

    sent, answered = zip(*array.log, strict=True)
    trace = sim.exchange(CORE, Requests.join(sent))
    if trace.responses != Responses.join(answered):
        sys.exit("check failed: the hardware differs from its model")
    print(f"every step in hardware: {len(sent)} problems in {trace.cycles} clocks, bit-exact")

    folder.mkdir(parents=True, exist_ok=True)
    plot(truth, seen, means, factors).savefig(folder / "unscented_kalman.png", dpi=130)
    print(f"wrote {folder / 'unscented_kalman.png'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
