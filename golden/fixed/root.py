"""The integer model of the square root and its reciprocal."""

from typing import NamedTuple

import numpy as np

from ...spec.precision import ROOT_GUARD, Precision
from ...spec.tables import root_table
from .arithmetic import Codes, bit_length, guarded_product, shifted
from .polynomial import polynomial


class Root(NamedTuple):
    """sqrt(d) = mantissa · 2^(magnitude - shift), with the mantissa in [1/2, 1].

    Where d is zero, so are the mantissa and its reciprocal.
    """

    mantissa: Codes
    reciprocal: Codes
    shift: Codes

    def where(self, condition: Codes, other: "Root") -> "Root":
        return Root(*(np.where(condition, a, b) for a, b in zip(self, other, strict=True)))

    def code(self, precision: Precision) -> Codes:
        """The root to the nearest code, which is exact for a perfect square."""
        doubled = shifted(self.mantissa, precision.width - precision.mantissa_frac - self.shift)
        return (doubled + 1) >> 1


def root(square: Codes, precision: Precision) -> Root:
    """Of squares from zero to below 4^magnitude, given with `square_frac` fractional bits."""
    bits, frac = 2 * precision.magnitude + precision.square_frac, precision.mantissa_frac
    zero_pairs = (bits - bit_length(square)) // 2
    shift = np.minimum(zero_pairs, precision.max_shift)
    normalised = shifted(square, 2 * shift + frac + 1 - bits)
    reciprocal = np.where(zero_pairs > shift, 0, _reciprocal_root(normalised, precision))
    mantissa = guarded_product(normalised, reciprocal, precision.width, ROOT_GUARD, frac + 1)
    return Root(mantissa, reciprocal, shift)


def _reciprocal_root(normalised: Codes, precision: Precision) -> Codes:
    octave = 1 << precision.mantissa_frac
    argument = np.where(normalised >= octave, normalised, (normalised << 1) % octave)
    return polynomial(root_table(precision.width), argument, precision.mantissa_frac + 1) >> 1
