"""The word lengths and constants that define the cells' arithmetic. No arithmetic is here."""

import math
from dataclasses import dataclass
from fractions import Fraction

from .core import Core

GUARD = 4
"""Bits that a mantissa has beyond the data width, and so beyond a multiplier's operands."""

GUARD_TOP = 6
"""Leading bits of the other operand that guard bits are multiplied by, in ordinary logic."""


@dataclass(frozen=True)
class Precision:
    """Everything about a core that decides the bits which its cells compute."""

    width: int
    parts: int = 1
    forget: float = 1.0

    @classmethod
    def of(cls, core: Core) -> "Precision":
        return cls(core.width, core.parts, core.forget_used)

    @property
    def magnitude(self) -> int:
        """Bits of a code besides its sign; also the fractional bits of a sine or a cosine."""
        return self.width - 1

    @property
    def mantissa_frac(self) -> int:
        """Fractional bits of a normalised root, in [1/2, 1], and of its reciprocal."""
        return self.width + GUARD - 2

    @property
    def forgets(self) -> bool:
        return self.forget != 1

    @property
    def leak(self) -> Fraction:
        """1 - λ. Its denominator is a power of two."""
        return 1 - Fraction(self.forget)

    @property
    def fade(self) -> int:
        """sqrt(λ) as a mantissa."""
        return math.isqrt(int(Fraction(self.forget) * 4**self.mantissa_frac))

    @property
    def max_shift(self) -> int:
        """The most by which a root is shifted to normalise it. A smaller root counts as zero."""
        return self.magnitude - 1 + self._root_frac

    @property
    def square_frac(self) -> int:
        """Fractional bits of a stored r_kk², counted in squared codes."""
        return 2 * self._root_frac + self._leak_guard

    @property
    def product_frac(self) -> int:
        """Fractional bits of a stored r_kk · r_kj, counted in squared codes."""
        return self._root_frac + self._leak_guard

    @property
    def _root_frac(self) -> int:
        # Without forgetting, every sum is a whole number. With it, a fading pivot must be followed
        # well below one code, since the rest of its row may be 2^width times as large.
        return self.width // 2 if self.forgets else 0

    @property
    def _leak_guard(self) -> int:
        # Rounding the leak leaves a dead band of 1/(1 - λ) units, which must stay out of sight.
        return int(1 / self.leak).bit_length() + 4 if self.forgets else 0


def expiry_weight(core: Core) -> int:
    """λ^(L/2), the weight left on a sample as it leaves a window, with width - 1 fraction bits."""
    bits = 4 * core.width  # repeated squaring loses fewer than 17 of these
    power, square, exponent = 1 << bits, int(Fraction(core.forget_used) * 2**bits), core.window or 0
    while exponent:
        if exponent & 1:
            power = power * square >> bits
        square, exponent = square * square >> bits, exponent >> 1
    weight = (math.isqrt(power << bits) >> (bits - core.width)) + 1 >> 1
    return min(weight, core.format.max_code)


def jam_limit(core: Core) -> int:
    """How many samples in a row a window refuses before it starts again, empty.

    A refused sample does not move the window, so one that is full to the top of its range would
    otherwise refuse everything for ever.
    """
    return max(core.window or 0, 16)
