"""The word lengths of Algorithms A and A-merged in fixed point. No arithmetic is here.

Both work on a = x R^-1 and α = sqrt(1 - ‖a‖²). Near singularity α is small, and dividing by it
magnifies earlier rounding errors. So α is allowed down to 2^-(width/2), where one code of x decides
whether the downdate exists at all, and what it divides has that many more bits.
"""

import math
from dataclasses import dataclass

from .core import Core

GUARD = 4
"""Fractional bits of the row that Algorithm A's rotations build, counted in codes."""


@dataclass(frozen=True)
class LinpackPrecision:
    """Everything about a core that decides the bits which Algorithms A and A-merged compute."""

    width: int
    headroom: int
    """Integer bits that x - a R needs beyond the format: it is at most 1 + sqrt(n) full scales."""
    merged: bool

    @classmethod
    def of(cls, core: Core) -> "LinpackPrecision":
        return cls(core.width, (math.isqrt(core.n) + 2).bit_length(), core.algorithm == "A-merged")

    @property
    def rotation_frac(self) -> int:
        """Fractional bits of a cosine or a sine."""
        return self.width - 1 + GUARD

    @property
    def alpha_frac(self) -> int:
        """Fractional bits of α and of the entries of a."""
        return self.rotation_frac + self._alpha_range

    @property
    def z_frac(self) -> int:
        """Fractional bits of z = x - a R, counted in codes."""
        return GUARD + self._alpha_range

    @property
    def least_square(self) -> int:
        """The smallest α² that counts as positive, with 2 · `alpha_frac` fractional bits."""
        return 4**self.rotation_frac

    @property
    def noise(self) -> int:
        """Over a zero pivot, a z smaller than this is rounding error and counts as zero."""
        return 1 << GUARD

    @property
    def _alpha_range(self) -> int:
        return (self.width + 1) // 2
