"""The constants of the piecewise polynomials that give roots and forgetting's gains."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cache, cached_property
from itertools import count

from .precision import Precision

_MAX_ADDRESS_BITS = 9  # 512 rows fill one block RAM
_DIGITS = 60  # Decimal, unlike the platform's cos and sqrt, gives the same digits everywhere

GAIN_SPARE = 2
"""Fractional bits that the gain's table has beyond those of a gain."""


@dataclass(frozen=True, eq=False)
class Table:
    """A row of coefficients for each segment of a function that falls ever more slowly.

    At position t in [0, 1) of a segment, it is about c0 - t (c1 - t (c2 - ...)). All are positive.
    """

    rows: tuple[tuple[int, ...], ...]
    rough: bool = False
    """Its one product leaves out all but the first of the columns that are rounded away."""

    @property
    def address_bits(self) -> int:
        return (len(self.rows) - 1).bit_length()

    @cached_property
    def widths(self) -> list[int]:
        return [max(max(column).bit_length(), 1) for column in zip(*self.rows, strict=True)]

    @property
    def degree(self) -> int:
        return len(self.rows[0]) - 1


@cache
def root_table(width: int) -> Table:
    """1/sqrt(m), for m in [1/4, 1/2) and then in [1/2, 1), with as many segments in each.

    It is the table of least degree, then least size, with a relative error below 2^-(width + 2).
    It has one fractional bit more than a mantissa, and c0 includes the half that rounds that away.
    """
    degree, bits = next(
        (degree, bits)
        for degree in count(1)
        for bits in range(1, _MAX_ADDRESS_BITS)
        if _root_error(degree, bits) < 2.0 ** -(width + 2)
    )
    one, rows = 2 << Precision(width).mantissa_frac, []
    with localcontext(prec=_DIGITS):
        for octave in (Decimal(1) / 4, Decimal(1) / 2):
            for first, *rest in _rows(lambda m: one / m.sqrt(), octave, octave, bits, degree):
                # Just short of 2, so that a reciprocal needs only one integer bit.
                rows.append((min(first + 1, 2 * one - 1), *rest))
    return Table(tuple(rows))


@cache
def gain_table(width: int) -> Table:
    """2^-φ for φ in [0, 1). Without its spare bits, and inverted, that is minus the gain, rounded.

    Many segments leave the first degree a product so short that it needs no DSP block.
    """
    bits = min(_MAX_ADDRESS_BITS, width // 2)
    degree = next(d for d in count(1) if _gain_error(d, bits) < 2.0 ** -(width + 1))
    one = 1 << (width - 1 + GAIN_SPARE)
    # Inverting adds a whole step, and the truncations of Horner's rule a spare bit or two.
    offset = (1 << (GAIN_SPARE - 1)) + 1 + (degree == 1)
    with localcontext(prec=_DIGITS):
        rate = Decimal(2).ln()
        rows = _rows(lambda phase: one / (rate * phase).exp(), Decimal(0), Decimal(1), bits, degree)
    return Table(tuple((first - offset, *rest) for first, *rest in rows), degree == 1)


def _root_error(degree: int, segment_bits: int) -> float:
    """The relative error of Chebyshev interpolation on the worst segment."""
    next_term = math.comb(2 * degree + 2, degree + 1) / 4 ** (degree + 1)
    return next_term * 2.0 ** (-(segment_bits + 1) * (degree + 1) - degree)


def _gain_error(degree: int, segment_bits: int) -> float:
    return 2 * (0.7 / 2 ** (segment_bits + 2)) ** (degree + 1) / math.factorial(degree + 1)


def _rows(
    function: Callable[[Decimal], Decimal], start: Decimal, span: Decimal, bits: int, degree: int
) -> list[list[int]]:
    step = span / (1 << bits)
    fits = (_fit(function, start + segment * step, step, degree) for segment in range(1 << bits))
    return [[round(abs(term)) for term in fit] for fit in fits]


def _fit(
    function: Callable[[Decimal], Decimal], start: Decimal, step: Decimal, degree: int
) -> list[Decimal]:
    """Interpolate at Chebyshev's nodes, so that the error changes sign within each segment."""
    angles = ((2 * i + 1) * math.pi / (2 * degree + 2) for i in range(degree + 1))
    nodes = [Decimal(round(500 * (1 - math.cos(angle)))) / 1000 for angle in angles]
    differences = [function(start + step * node) for node in nodes]
    for order in range(1, degree + 1):
        for i in range(degree, order - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order])
    powers: list[Decimal] = []
    for node, difference in zip(reversed(nodes), reversed(differences), strict=True):
        shifted, padded = [difference, *powers], [*powers, Decimal(0)]
        powers = [high - node * low for high, low in zip(shifted, padded, strict=True)]
    return powers
