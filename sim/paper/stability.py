"""The residual of simulated hardware, as downdates near singularity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...golden.arrays.linear import LinearModel
from ...spec import Command, Core, ToolError, linear
from ..exchange import exchange

DECADES = 5


@dataclass(frozen=True, eq=False)
class Stability:
    """For each problem, how near to singular it is, and how well a core solved it."""

    core: Core
    simulator: str
    margin: NDArray[np.float64]
    """1 - ‖a‖², where a R = x."""
    residual: NDArray[np.float64]
    """‖R^T R - x^T x - U^T U‖ / (LSB · ‖R‖), in Frobenius norms; NaN where the core refused."""

    def worst_by_decade(self) -> list[float | None]:
        """From margins of 1 to 0.1 downward. None where no problem was solved."""
        decade = np.digitize(self.margin, 10.0 ** -np.arange(1, DECADES), right=True)
        groups = (self.residual[(decade == d) & ~np.isnan(self.residual)] for d in range(DECADES))
        return [float(group.max()) if len(group) else None for group in groups]


def nearly_singular(core: Core, count: int, seed: int = 0) -> tuple[NDArray, NDArray, NDArray]:
    """Codes of x and R, and their margins, which are spread evenly over `DECADES` decades.

    One entry of a is near ±1, so that its rotation takes the strain: the small cosine on which
    the paper's bound (33) for Algorithm B depends. It is not the last, which rotates nothing.
    """
    rng, n = np.random.default_rng(seed), core.n
    r = np.triu(rng.uniform(-1, 1, (count, n, n)), 1) + np.eye(n) * rng.uniform(1, 2, (count, n, 1))
    r = np.rint(r * core.format.max_code / np.sqrt(n + 4))
    margin = 10 ** -(DECADES * (np.arange(count) + 0.5) / count)
    a = rng.normal(size=(count, n)) * np.sqrt(margin)[:, None]
    a[np.arange(count), rng.integers(max(n - 1, 1), size=count)] = rng.choice([-1, 1], count)
    a *= (np.sqrt(1 - margin) / np.linalg.norm(a, axis=1))[:, None]
    x = np.rint(a[:, None] @ r)
    a = np.linalg.solve(r.mT, x.mT)[..., 0]  # of the problem as rounded
    return x[:, 0].astype(np.int64), r.astype(np.int64), 1 - (a * a).sum(axis=1)


def scaled_residuals(x: NDArray, r: NDArray, u: NDArray) -> NDArray[np.float64]:
    """Of downdates given as real codes. The differences are taken exactly."""
    x, r, u = x[:, None].astype(object), r.astype(object), u.astype(object)
    error = (r.mT @ r - x.mT @ x - u.mT @ u).astype(float)
    return np.linalg.norm(error, axis=(1, 2)) / np.linalg.norm(r.astype(float), axis=(1, 2))


def measure(
    core: Core,
    count: int,
    *,
    simulator: str = "auto",
    progress: Callable[[int, int], object] | None = None,
) -> Stability:
    """Send `count` problems through a real linear array. Every core gets the same ones."""
    x, r, margin = nearly_singular(core, count)
    requests = linear.problems(core, Command.DOWNDATE, x, r)
    trace = exchange(core, requests, simulator=simulator, progress=progress)
    if trace.responses != LinearModel(core).run(requests):
        raise ToolError(f"the hardware for Algorithm {core.algorithm} differs from its model")
    result = linear.outcomes(core, requests, trace.responses)
    residual = np.where(result.status, np.nan, scaled_residuals(x, r, result.factor))
    return Stability(core, trace.simulator, margin, residual)
