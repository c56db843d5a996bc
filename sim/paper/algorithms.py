"""The paper's results in floating point: its Table 1, and its counts of multiplications."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import golden
from ...golden.algorithms.steps import DOWNDATES
from ...spec.core import ALGORITHMS, Algorithm

TABLE_1: dict[int, dict[Algorithm, float]] = {
    3: {"A": 1.337e-8, "B": 2.367e-7, "C": 1.183e-7},
    6: {"A": 1.210e-7, "B": 1.073e-6, "C": 6.939e-8},
    9: {"A": 1.788e-7, "B": 3.218e-5, "C": 2.946e-8},
    12: {"A": 1.264e-7, "B": 1.011e-4, "C": 2.467e-8},
}
"""The published residuals, by k where cos θ = 2^-k."""

LEADING_TERMS: dict[Algorithm, float] = {"A": 2.5, "B": 2.0, "C": 2.0}
"""The published coefficients of n², from equations (39) and (40)."""


@dataclass(frozen=True)
class Residual:
    algorithm: Algorithm
    k: int
    residual: float
    paper: float | None


@dataclass(frozen=True)
class Multiplications:
    algorithm: Algorithm
    n: int
    count: int
    leading: float
    """The coefficient of n²."""
    paper: float | None


def table_1() -> list[Residual]:
    return [
        Residual(algorithm, k, _residual(algorithm, k), published.get(algorithm))
        for k, published in TABLE_1.items()
        for algorithm in ALGORITHMS
    ]


def multiplications(n: int = 64) -> list[Multiplications]:
    """As in the paper, a division counts as a multiplication."""
    results = []
    for algorithm in ALGORITHMS:
        smaller, count, larger = (_count(algorithm, order) for order in (n - 1, n, n + 1))
        # The second difference of a quadratic leaves only its leading term.
        leading = (larger - 2 * count + smaller) / 2
        results.append(Multiplications(algorithm, n, count, leading, LEADING_TERMS.get(algorithm)))
    return results


def _residual(algorithm: Algorithm, k: int) -> float:
    """Section 5's downdate, done in float32 and judged in float64."""
    theta = math.acos(2.0**-k)
    sin, cos = math.sin(theta / 2), math.cos(theta / 2)
    r = np.array([[1, sin], [0, math.sqrt(2) * cos]], np.float32)
    x = np.array([[math.sin(theta), cos]], np.float32)
    r_gram, x_gram, u_gram = (
        matrix.T.astype(float) @ matrix for matrix in (r, x, golden.downdate(r, x, algorithm))
    )
    return float(np.linalg.norm(r_gram - x_gram - u_gram) / np.linalg.norm(u_gram))


def _count(algorithm: Algorithm, n: int) -> int:
    """Run the golden model's own code, on numbers that keep a tally."""
    tally: Counter[str] = Counter()
    counted = np.vectorize(lambda value: _Counted(value, tally), otypes=[object])
    rng = np.random.default_rng(n)
    r = np.triu(rng.uniform(-1, 1, (n, n))) + n * np.eye(n)
    DOWNDATES[algorithm](counted(r), counted(rng.uniform(0.5, 1, n)))
    return tally["multiply"] + tally["divide"]


class _Counted:
    """A real number that tallies the multiplications and divisions in which it takes part."""

    def __init__(self, value: Any, tally: Counter[str]) -> None:
        self._value, self._tally = float(value), tally

    def _result(self, value: float, **operations: int) -> "_Counted":
        self._tally.update(operations)
        return _Counted(value, self._tally)

    def __float__(self) -> float:
        return self._value

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return self._result(self._value * float(other), multiply=1)

    def __truediv__(self, other: Any) -> "_Counted":
        return self._result(self._value / float(other), divide=1)

    def __add__(self, other: Any) -> "_Counted":
        return self._result(self._value + float(other))

    def __sub__(self, other: Any) -> "_Counted":
        return self._result(self._value - float(other))

    def __rsub__(self, other: Any) -> "_Counted":
        return self._result(float(other) - self._value)

    __rmul__, __radd__ = __mul__, __add__

    def __lt__(self, other: Any) -> bool:
        return self._value < float(other)

    def __abs__(self) -> "_Counted":
        return self._result(abs(self._value))

    @property
    def real(self) -> "_Counted":
        return self

    # NumPy's functions call these on an object.

    def conjugate(self) -> "_Counted":
        return self

    def sqrt(self) -> "_Counted":
        return self._result(math.sqrt(self._value))

    def hypot(self, other: Any) -> "_Counted":
        return self._result(math.hypot(self._value, float(other)), multiply=2)
