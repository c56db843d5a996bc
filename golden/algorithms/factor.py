"""Floating-point updates and downdates of a Cholesky factor: U^H U = R^H R ± x^H x.

Arithmetic is in float32 if every array given is, and otherwise in float64; likewise for complex
numbers. No argument is altered.

With `rhs` = K, the last K entries of each row are right-hand sides, and the factor is
`[R z; 0 ρ]`, n + 1 rows by n + K columns, with z and the residual norms ρ as in LINPACK's dchud.

`root_free` takes the form of B or C that has no root until the end, as the floating-point
triangular and folded arrays do.
"""

import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...spec import InputError
from ...spec.core import Algorithm
from .inputs import checked_factor, checked_rows
from .root_free import factor_of, rotate, sums_of
from .steps import DOWNDATES, NotPositiveDefinite, givens_update


def update(
    factor: ArrayLike, x: ArrayLike, *, rhs: int = 0, forget: float = 1.0, root_free: bool = False
) -> NDArray:
    """Add a row, or each row of a matrix. `forget` weights R^H R before each one."""
    return modify(factor, updates=x, rhs=rhs, forget=forget, root_free=root_free)


def downdate(
    factor: ArrayLike,
    x: ArrayLike,
    algorithm: Algorithm = "C",
    *,
    rhs: int = 0,
    root_free: bool = False,
) -> NDArray:
    """Remove a row, or each row of a matrix, or raise `NotPositiveDefinite`."""
    return modify(factor, downdates=x, algorithm=algorithm, rhs=rhs, root_free=root_free)


def modify(
    factor: ArrayLike,
    *,
    updates: ArrayLike | None = None,
    downdates: ArrayLike | None = None,
    algorithm: Algorithm = "C",
    rhs: int = 0,
    forget: float = 1.0,
    root_free: bool = False,
) -> NDArray:
    """A change of any rank. Updates go first, so it fails only if the end result is indefinite."""
    if algorithm not in DOWNDATES:
        raise InputError(f"algorithm must be one of {', '.join(DOWNDATES)}, not {algorithm!r}")
    if root_free and algorithm not in ("B", "C"):
        raise InputError(f"Algorithm {algorithm} has no root-free form here; take B or C")
    if not isinstance(forget, numbers.Real) or not 0 < float(forget) <= 1:
        raise InputError(f"forget must be above 0 and at most 1, not {forget!r}")
    result = checked_factor(factor, rhs)
    added, removed = (
        result[:0] if rows is None else checked_rows(rows, result.shape[1])
        for rows in (updates, downdates)
    )
    dtype = np.result_type(result, added, removed)
    result, added, removed = (array.astype(dtype) for array in (result, added, removed))
    n, weight = result.shape[1] - rhs, np.finfo(dtype).dtype.type(forget)
    if root_free:
        return _without_roots(result, added, removed, n, algorithm, weight)
    for x in added:
        result *= np.sqrt(weight)
        givens_update(result[:n], x)
        result[n:, n:] = np.hypot(np.abs(result[n:, n:]), np.abs(x[n:]))
    _remove_each(removed, lambda x: _remove(result, x, n, algorithm))
    return result


def _without_roots(
    factor: NDArray, added: NDArray, removed: NDArray, n: int, algorithm: Algorithm, forget: Any
) -> NDArray:
    for k in np.flatnonzero(factor.diagonal()[:n] == 0):
        # Sums cannot hold a row beside a zero pivot, but the rows below can.
        givens_update(factor[k + 1 : n, k + 1 :], stranded := factor[k, k + 1 :].copy())
        factor[n:, n:] = np.hypot(np.abs(factor[n:, n:]), np.abs(stranded[n - k - 1 :]))
    scale = _column_scales(np.vstack([factor, added]))
    sums = sums_of(factor / scale, n)
    for x in added / scale:
        sums *= forget
        rotate(sums, x, n, downdate=False)
    _remove_each(removed / scale, partial(rotate, sums, n=n, downdate=True, mixed=algorithm == "C"))
    return factor_of(sums, n) * scale


def _remove_each(rows: NDArray, remove: Callable[[NDArray], None]) -> None:
    for row, x in enumerate(rows):
        try:
            remove(x)
        except NotPositiveDefinite as failure:
            raise NotPositiveDefinite(failure.column, row) from None


def _remove(factor: NDArray, x: NDArray, n: int, algorithm: Algorithm) -> None:
    scale = _column_scales(factor)
    factor /= scale
    x /= scale
    DOWNDATES[algorithm](factor[:n], x)
    # The norm of an exact fit may round below zero, which is no reason to refuse the row.
    norm, leaving = np.abs(factor[n:, n:]), np.abs(x[n:])
    factor[n:, n:] = np.sqrt(np.maximum(norm - leaving, 0) * (norm + leaving))
    factor *= scale


def _column_scales(matrix: NDArray) -> NDArray:
    """Powers of two change no rounding, and keep squares within range."""
    peak = np.abs(matrix).max(axis=0)
    return np.ldexp(np.ones_like(peak), np.frexp(peak)[1] - 1)
