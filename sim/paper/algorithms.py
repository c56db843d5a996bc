"""The paper's results in floating point: its Table 1, and its counts of multiplications."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import golden
from ...golden.algorithms.root_free import rotate, sums_of
from ...golden.algorithms.steps import DOWNDATES
from ...spec import Command, Core, Requests, Responses, ToolError, linear
from ...spec.core import ALGORITHMS, Algorithm
from ..backends.bench import Traffic
from ..backends.simulators import choose
from ..exchange import exchange

FORMS: dict[str, tuple[Algorithm, bool]] = {
    **{algorithm: (algorithm, False) for algorithm in ALGORITHMS},
    "B root-free": ("B", True),
    "C root-free": ("C", True),
}

TABLE_1: dict[int, dict[str, float]] = {
    3: {"A": 1.337e-8, "B": 2.367e-7, "C": 1.183e-7},
    6: {"A": 1.210e-7, "B": 1.073e-6, "C": 6.939e-8},
    9: {"A": 1.788e-7, "B": 3.218e-5, "C": 2.946e-8},
    12: {"A": 1.264e-7, "B": 1.011e-4, "C": 2.467e-8},
}
"""The published residuals, by k where cos θ = 2^-k."""

LEADING_TERMS: dict[str, float] = {"A": 2.5, "B": 2.0, "C": 2.0}
"""The published coefficients of n², from equations (39) and (40)."""


@dataclass(frozen=True)
class Residual:
    algorithm: str
    k: int
    residual: float
    paper: float | None


@dataclass(frozen=True)
class Multiplications:
    algorithm: str
    n: int
    count: int
    leading: float
    """The coefficient of n²."""
    paper: float | None


def _simulated(core: Core, requests: Requests) -> Responses:
    return exchange(core, requests, simulator=choose("auto", core, Traffic())).responses


def table_1(run: Callable[[Core, Requests], Responses] = _simulated) -> list[Residual]:
    """From float32 cores: the linear array, and for a root-free form the triangular one."""
    problems = [_problem(k) for k in TABLE_1]
    r, x = (np.stack(arrays) for arrays in zip(*problems, strict=True))
    factors = {form: _downdated(form, r, x, run) for form in FORMS}
    return [
        Residual(form, k, _residual(r[i], x[i], factors[form][i]), published.get(form))
        for i, (k, published) in enumerate(TABLE_1.items())
        for form in FORMS
    ]


def multiplications(n: int = 64) -> list[Multiplications]:
    """As in the paper, a division counts as a multiplication."""
    results = []
    for form in FORMS:
        smaller, count, larger = (_count(form, order) for order in (n - 1, n, n + 1))
        # The second difference of a quadratic leaves only its leading term.
        leading = (larger - 2 * count + smaller) / 2
        results.append(Multiplications(form, n, count, leading, LEADING_TERMS.get(form)))
    return results


def _problem(k: int) -> tuple[NDArray, NDArray]:
    """R and x of section 5."""
    theta = math.acos(2.0**-k)
    sin, cos = math.sin(theta / 2), math.cos(theta / 2)
    r = np.array([[1, sin], [0, math.sqrt(2) * cos]], np.float32)
    return r, np.array([[math.sin(theta), cos]], np.float32)


def _downdated(
    form: str, r: NDArray, x: NDArray, run: Callable[[Core, Requests], Responses]
) -> NDArray:
    algorithm, root_free = FORMS[form]
    core = Core(
        array="triangular" if root_free else "linear", n=2, float="float32", algorithm=algorithm
    )
    rows, sent = core.format.encode(r), core.format.encode(x)
    if root_free:
        commands = [*[Command.LOAD] * 2, Command.DOWNDATE, *[Command.READ] * 2] * len(r)
        lanes = np.concatenate([rows, sent, rows], axis=1).reshape(-1, 2)
        requests = Requests.of(core, commands, lanes, index=[0, 1, 0, 0, 1] * len(r))
    else:
        requests = linear.problems(core, Command.DOWNDATE, sent[:, 0], rows)
    responses = run(core, requests)
    if root_free:
        codes = responses.lanes[requests.command == Command.READ].reshape(r.shape)
    else:
        codes = linear.outcomes(core, requests, responses).factor
    wanted = [
        golden.downdate(*pair, algorithm, root_free=root_free) for pair in zip(r, x, strict=True)
    ]
    if not np.array_equal(u := core.format.decode(codes), wanted):
        raise ToolError(f"the hardware for Algorithm {form} differs from NumPy")
    return u


def _residual(r: NDArray, x: NDArray, u: NDArray) -> float:
    """Judged in float64."""
    r_gram, x_gram, u_gram = (matrix.T.astype(float) @ matrix for matrix in (r, x, u))
    return float(np.linalg.norm(r_gram - x_gram - u_gram) / np.linalg.norm(u_gram))


def _count(form: str, n: int) -> int:
    """Run the golden model's own code, on numbers that keep a tally."""
    tally: Counter[str] = Counter()
    counted = np.vectorize(lambda value: _Counted(value, tally), otypes=[object])
    rng, (algorithm, root_free) = np.random.default_rng(n), FORMS[form]
    r, x = np.triu(rng.uniform(-1, 1, (n, n))) + n * np.eye(n), counted(rng.uniform(0.5, 1, n))
    if root_free:
        rotate(counted(sums_of(r, n)), x, n, downdate=True, mixed=algorithm == "C")
    else:
        DOWNDATES[algorithm](counted(r), x)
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

    def __gt__(self, other: Any) -> bool:
        return self._value > float(other)

    def __neg__(self) -> "_Counted":
        return self._result(-self._value)

    imag = 0

    @property
    def real(self) -> "_Counted":
        return self

    # NumPy's functions call these on an object.

    def conjugate(self) -> "_Counted":
        return self

    def sqrt(self) -> "_Counted":
        return self._result(math.sqrt(self._value))
