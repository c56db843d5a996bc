"""Floating-point updates and downdates of a Cholesky factor: U^H U = R^H R ± x^H x.

Arithmetic is in float32 if every array given is, and otherwise in float64; likewise for complex
numbers. No argument is altered.

With `rhs` = K, the last K entries of each row are right-hand sides, and the factor is
`[R z; 0 ρ]`, n + 1 rows by n + K columns, with z and the residual norms ρ as in LINPACK's dchud.
"""

import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...spec import InputError
from ...spec.core import Algorithm
from .inputs import checked_factor, checked_rows
from .steps import DOWNDATES, NotPositiveDefinite, givens_update


def update(factor: ArrayLike, x: ArrayLike, *, rhs: int = 0, forget: float = 1.0) -> NDArray:
    """Add a row, or each row of a matrix. `forget` weights R^H R before each one."""
    return modify(factor, updates=x, rhs=rhs, forget=forget)


def downdate(
    factor: ArrayLike, x: ArrayLike, algorithm: Algorithm = "C", *, rhs: int = 0
) -> NDArray:
    """Remove a row, or each row of a matrix, or raise `NotPositiveDefinite`."""
    return modify(factor, downdates=x, algorithm=algorithm, rhs=rhs)


def modify(
    factor: ArrayLike,
    *,
    updates: ArrayLike | None = None,
    downdates: ArrayLike | None = None,
    algorithm: Algorithm = "C",
    rhs: int = 0,
    forget: float = 1.0,
) -> NDArray:
    """A change of any rank. Updates go first, so it fails only if the end result is indefinite."""
    if algorithm not in DOWNDATES:
        raise InputError(f"algorithm must be one of {', '.join(DOWNDATES)}, not {algorithm!r}")
    if not isinstance(forget, numbers.Real) or not 0 < float(forget) <= 1:
        raise InputError(f"forget must be above 0 and at most 1, not {forget!r}")
    result = checked_factor(factor, rhs)
    added, removed = (
        result[:0] if rows is None else checked_rows(rows, result.shape[1])
        for rows in (updates, downdates)
    )
    dtype = np.result_type(result, added, removed)
    result = result.astype(dtype)
    n = result.shape[1] - rhs
    fade = np.sqrt(forget, dtype=np.finfo(dtype).dtype)

    for x in added.astype(dtype):
        result *= fade
        givens_update(result[:n], x)
        result[n:, n:] = np.hypot(np.abs(result[n:, n:]), np.abs(x[n:]))
    for row, x in enumerate(removed.astype(dtype)):
        try:
            _remove(result, x, n, algorithm)
        except NotPositiveDefinite as failure:
            raise NotPositiveDefinite(failure.column, row) from None
    return result


def _remove(factor: NDArray, x: NDArray, n: int, algorithm: Algorithm) -> None:
    # Powers of two change no rounding, and keep the squares of (22) within range.
    peak = np.abs(factor).max(axis=0)
    scale = np.ldexp(np.ones_like(peak), np.frexp(peak)[1] - 1)
    factor /= scale
    x /= scale
    DOWNDATES[algorithm](factor[:n], x)
    # The norm of an exact fit may round below zero, which is no reason to refuse the row.
    norm, leaving = np.abs(factor[n:, n:]), np.abs(x[n:])
    factor[n:, n:] = np.sqrt(np.maximum(norm - leaving, 0) * (norm + leaving))
    factor *= scale
