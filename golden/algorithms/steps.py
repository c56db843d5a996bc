"""One rank-one change of a factor, in the paper's order of operations and at the arrays' precision.

Equation numbers are those of Bojanczyk, Brent, van Dooren and de Hoog, "Downdating the Cholesky
factorization". Each function overwrites `r`, n rows of `[R z]`, and the row `x`. What it leaves in
`x[n:]` is the part of each right-hand side that enters or leaves the residual norm.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...spec.core import Algorithm
from .rounding import length, over, squared, times


class NotPositiveDefinite(np.linalg.LinAlgError):
    """Downdating by row `row` would leave no positive pivot in `column`. Both count from 0."""

    def __init__(self, column: int, row: int = 0) -> None:
        super().__init__(column, row)
        self.column, self.row = column, row

    def __str__(self) -> str:
        return (
            f"downdating by row {self.row} fails at column {self.column}: "
            "the result is not positive definite"
        )


def givens_update(r: NDArray, x: NDArray) -> None:
    for k in range(len(r)):
        if x[k] == 0:
            continue
        pivot = length(r[k, k].real, x[k])
        c, s = r[k, k].real / pivot, over(x[k], pivot)
        r_k, x_k = r[k, k + 1 :], x[k + 1 :]
        r_k[:], x_k[:] = c * r_k + times(np.conj(s), x_k), c * x_k - times(s, r_k)
        r[k, k] = pivot


def downdate_a(r: NDArray, x: NDArray) -> None:
    """LINPACK's method: solve (3), test (4), then apply the rotations of (1), last first."""
    n = len(r)
    a, taken = x[:n].copy(), 0
    for k in range(n):
        a[k] = _quotient(a[k], r[k, k].real, k)
        a[k + 1 :] -= a[k] * r[k, k + 1 : n]
        taken = taken + squared(a[k])
        if not taken < 1:
            raise NotPositiveDefinite(k)

    alpha = np.sqrt(1 - taken)
    rotations = {}
    top = np.zeros_like(a)  # the first row of (1), which grows into x
    for k in reversed(range(n)):
        norm = np.sqrt(squared(alpha) + squared(a[k]))
        rotations[k] = c, s = alpha / norm, a[k] / norm
        r_k, top_k = r[k, k:n], top[k:]
        r_k[:], top_k[:] = c * r_k - np.conj(s) * top_k, c * top_k + s * r_k
        alpha = norm

    # Right-hand sides are not in the row space of R, so LINPACK takes them forwards.
    for k in range(n):
        c, s = rotations[k]
        r[k, n:] = (r[k, n:] - np.conj(s) * x[n:]) / c
        x[n:] = c * x[n:] - s * r[k, n:]


def downdate_a_merged(r: NDArray, x: NDArray) -> None:
    """Algorithm A in one pass (section 4.1): α shrinks as the forward substitution goes."""
    alpha: Any = 1
    for k in range(len(r)):
        a = _quotient(x[k], r[k, k].real, k)
        if not abs(a) < alpha:
            raise NotPositiveDefinite(k)
        shrunk = np.sqrt((alpha - abs(a)) * (alpha + abs(a)))
        c, t = shrunk / alpha, np.conj(a) / (alpha * shrunk)
        x[k + 1 :] -= a * r[k, k + 1 :]
        r[k, k + 1 :] = c * r[k, k + 1 :] - t * x[k + 1 :]
        r[k, k] *= c
        alpha = shrunk
    x[len(r) :] /= alpha


def downdate_b(r: NDArray, x: NDArray) -> None:
    """Hyperbolic rotations, (22)."""
    for c, s, r_k, x_k in _hyperbolic_steps(r, x):
        r_k[:], x_k[:] = over(r_k - times(np.conj(s), x_k), c), over(x_k - times(s, r_k), c)


def downdate_c(r: NDArray, x: NDArray) -> None:
    """The mixed form, (35): the new x comes from the new row of the factor."""
    for c, s, r_k, x_k in _hyperbolic_steps(r, x):
        r_k[:] = over(r_k - times(np.conj(s), x_k), c)
        x_k[:] = c * x_k - times(s, r_k)


DOWNDATES: dict[Algorithm, Callable[[NDArray, NDArray], None]] = {
    "A": downdate_a,
    "A-merged": downdate_a_merged,
    "B": downdate_b,
    "C": downdate_c,
}


def _hyperbolic_steps(r: NDArray, x: NDArray) -> Iterator[tuple[Any, Any, NDArray, NDArray]]:
    """Replace each pivot in turn. Yield c, s, and views of the row and of x to its right."""
    for k in range(len(r)):
        if x[k] == 0:
            continue
        pivot, real, imaginary = r[k, k].real, x[k].real, x[k].imag
        if not max(abs(real), abs(imaginary)) < pivot:
            raise NotPositiveDefinite(k)
        square = (pivot - real) * (pivot + real) - imaginary * imaginary
        if not square > 0:
            raise NotPositiveDefinite(k)
        r[k, k] = shrunk = np.sqrt(square)
        yield shrunk / pivot, over(x[k], pivot), r[k, k + 1 :], x[k + 1 :]


def _quotient(z: Any, pivot: Any, column: int) -> Any:
    """An entry of a in (3). It is zero in a dead column, and must be less than 1 in size."""
    if z == 0:
        return z
    if not abs(z) < pivot:
        raise NotPositiveDefinite(column)
    return z / pivot
