"""The root-free forms of Algorithms B and C, to which sections 4.1 and 4.2 of the paper point.

They work on *sums*: d = r_kk² on the diagonal and p_j = r_kk r_kj beside it, and in a last row the
squares of any residual norms. x goes with a weight δ, in place of being scaled by each cosine.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .rounding import over, times
from .steps import NotPositiveDefinite


def sums_of(factor: NDArray, n: int) -> NDArray:
    sums = factor * np.real(factor)
    sums[:n] = factor[:n] * np.real(factor.diagonal()[:n, None])
    return sums


def factor_of(sums: NDArray, n: int) -> NDArray:
    factor = np.zeros_like(sums)
    factor[n:, n:] = np.sqrt(np.real(sums[n:, n:]))
    for k in np.flatnonzero(sums.diagonal()[:n]):
        factor[k, k] = root = np.sqrt(sums[k, k].real)
        factor[k, k + 1 :] = over(sums[k, k + 1 :], root)
    return factor


def rotate(sums: NDArray, x: NDArray, n: int, *, downdate: bool, mixed: bool = True) -> None:
    """Add x or remove it, in place. `mixed` is Algorithm C, and otherwise it is B."""
    delta: Any = 1
    for k in range(n):
        t = np.conj(delta * x[k])
        t = -t if downdate else t
        d, p = sums[k, k].real, sums[k, k + 1 :].copy()
        d_new, p_new = d + times(t, x[k]).real, p + times(t, x[k + 1 :])
        if downdate and t != 0 and not d_new > 0:
            raise NotPositiveDefinite(k)
        sums[k, k], sums[k, k + 1 :] = d_new, p_new
        if downdate and mixed:
            d, d_new, p = d_new, d, p_new
        if d != 0:
            x[k + 1 :] -= times(over(x[k], d), p)
        if d_new != 0:
            delta = delta * (d / d_new)
    if len(sums) > n:
        change = times(np.conj(delta * x[n:]), x[n:]).real
        sums[n, n:] = np.maximum(np.real(sums[n, n:]) + (-change if downdate else change), 0)
