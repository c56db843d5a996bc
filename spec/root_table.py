"""The constants of the piecewise polynomial that gives 1/sqrt(m) for m in [1/4, 1)."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cache
from itertools import count

from .precision import Precision

_MAX_SEGMENT_BITS = 8  # two octaves of 256 segments fill one block RAM
_DIGITS = 60


@dataclass(frozen=True)
class RootTable:
    """A row of coefficients for each segment; those of [1/4, 1/2) come first.

    At position t in [0, 1) of a segment, 1/sqrt(m) ≈ c0 - t (c1 - t (c2 - ...)). All are positive,
    with one fractional bit more than a mantissa. c0 includes the half that rounds that bit away.
    """

    segment_bits: int
    rows: tuple[tuple[int, ...], ...]
    widths: tuple[int, ...]

    @property
    def degree(self) -> int:
        return len(self.widths) - 1


@cache
def root_table(width: int) -> RootTable:
    """The table of least degree, then least size, with a relative error below 2^-(width + 2)."""
    degree, segment_bits = next(
        (degree, bits)
        for degree in count(1)
        for bits in range(1, _MAX_SEGMENT_BITS + 1)
        if _error(degree, bits) < 2.0 ** -(width + 2)
    )
    one = 2 << Precision(width).mantissa_frac
    segments = 1 << segment_bits
    rows = []
    # Decimal, unlike the platform's cos and sqrt, gives the same digits everywhere.
    with localcontext(prec=_DIGITS):
        for octave in (Decimal(1) / 4, Decimal(1) / 2):
            for segment in range(segments):
                step = octave / segments
                first, *rest = _fit(octave + segment * step, step, degree)
                # Just short of 2, so that a reciprocal needs only one integer bit.
                constant = min(round(first * one) + 1, 2 * one - 1)
                rows.append((constant, *(round(abs(term) * one) for term in rest)))
    widths = tuple(max(max(column).bit_length(), 1) for column in zip(*rows, strict=True))
    return RootTable(segment_bits, tuple(rows), widths)


def _error(degree: int, segment_bits: int) -> float:
    """The relative error of Chebyshev interpolation on the worst segment."""
    next_term = math.comb(2 * degree + 2, degree + 1) / 4 ** (degree + 1)
    return next_term * 2.0 ** (-(segment_bits + 1) * (degree + 1) - degree)


def _fit(start: Decimal, step: Decimal, degree: int) -> list[Decimal]:
    """Interpolate at Chebyshev's nodes, so that the error changes sign within each segment."""
    angles = ((2 * i + 1) * math.pi / (2 * degree + 2) for i in range(degree + 1))
    nodes = [Decimal(round(500 * (1 - math.cos(angle)))) / 1000 for angle in angles]
    differences = [1 / (start + step * node).sqrt() for node in nodes]
    for order in range(1, degree + 1):
        for i in range(degree, order - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order])
    powers: list[Decimal] = []
    for node, difference in zip(reversed(nodes), reversed(differences), strict=True):
        shifted, padded = [difference, *powers], [*powers, Decimal(0)]
        powers = [high - node * low for high, low in zip(shifted, padded, strict=True)]
    return powers
