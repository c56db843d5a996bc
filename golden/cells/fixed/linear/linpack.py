"""The integer model of Algorithms A and A-merged, one problem at a time.

Each function yields the status, column and lanes of the response to each row of R that it is sent,
and stops at the first failure.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .....spec import Status
from .....spec.linear_precision import GUARD, LinpackPrecision

Row = list[int]
Answer = tuple[Status, int, Row]


class _Rotation(NamedTuple):
    cos: int
    sin: int
    alpha: int
    """α after this column."""


def downdate_a(precision: LinpackPrecision, x: Row, rows: list[Row]) -> Iterator[Answer]:
    """`rows` is R from the top, and then again from the bottom."""
    n, frac = len(x), precision.rotation_frac
    zeros, rotations = [0] * n, []
    for k, (rotation, _) in enumerate(_substitute(precision, x, rows[:n])):
        if rotation is None:
            yield Status.INDEFINITE, k, zeros
            return
        rotations.append(rotation)
        yield Status.OK, 0, zeros

    top = zeros
    for k, row in zip(reversed(range(n)), rows[n:], strict=False):
        c, s, _ = rotations[k]
        pairs = list(zip(_from_diagonal(row, k, GUARD), top, strict=True))
        u, overflows = _codes(precision, [c * r - s * t for r, t in pairs], frac + GUARD, row[k])
        if overflows:
            yield Status.OVERFLOW, min(overflows), zeros
            return
        top = [_rounded(c * t + s * r, frac) for r, t in pairs]
        yield Status.OK, 0, u


def downdate_a_merged(precision: LinpackPrecision, x: Row, rows: list[Row]) -> Iterator[Answer]:
    """An overflow is reported with its column's own row, since indefiniteness may be its cause."""
    zeros, overflowed = [0] * len(x), set()
    for k, (rotation, z) in enumerate(_substitute(precision, x, rows)):
        if rotation is None:
            yield Status.INDEFINITE, k, zeros
            return
        t = _quotient(rotation.sin << precision.alpha_frac, rotation.alpha)
        pairs = zip(_from_diagonal(rows[k], k, precision.z_frac), z, strict=True)
        exact = [rotation.cos * r - t * z_j for r, z_j in pairs]
        frac = precision.rotation_frac + precision.z_frac
        u, overflows = _codes(precision, exact, frac, rows[k][k])
        overflowed |= overflows
        if k in overflowed:
            yield Status.OVERFLOW, k, zeros
            return
        yield Status.OK, 0, u


def _substitute(
    precision: LinpackPrecision, x: Row, rows: list[Row]
) -> Iterator[tuple[_Rotation | None, Row]]:
    """Equations (3) and (4). For each row: its rotation, or None if none exists, and z after it."""
    z = [code << precision.z_frac for code in x]
    drop = precision.alpha_frac - precision.z_frac
    alpha = 1 << precision.alpha_frac
    square = alpha * alpha
    for k, row in enumerate(rows):
        pivot = row[k]
        a = _quotient(z[k] << drop, pivot) if pivot else 0
        square -= a * a
        bound = abs(pivot) << precision.z_frac if pivot else precision.noise
        if abs(z[k]) >= bound or square < precision.least_square:
            yield None, z
            return
        z = [z_j - _rounded(a * row[j], drop) if j > k else 0 for j, z_j in enumerate(z)]
        shrunk = math.isqrt(square)
        cos, sin = (_quotient(side << precision.rotation_frac, alpha) for side in (shrunk, a))
        yield _Rotation(cos, sin, shrunk), z
        alpha = shrunk


def _from_diagonal(row: Row, k: int, frac: int) -> Row:
    return [0] * k + [code << frac for code in row[k:]]


def _codes(precision: LinpackPrecision, exact: Row, frac: int, pivot: int) -> tuple[Row, set[int]]:
    """A row of U, saturated and with a positive diagonal, and the columns that overflowed."""
    limit = 1 << (precision.width - 1)
    nearest = [_rounded(-value if pivot < 0 else value, frac) for value in exact]
    codes = [max(-limit, min(code, limit - 1)) for code in nearest]
    return codes, {j for j, code in enumerate(codes) if code != nearest[j]}


def _quotient(dividend: int, divisor: int) -> int:
    """Rounded toward zero."""
    size = abs(dividend) // abs(divisor)
    return size if (dividend < 0) == (divisor < 0) else -size


def _rounded(value: int, bits: int) -> int:
    return (value + (1 << (bits - 1))) >> bits
