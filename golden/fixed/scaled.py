"""The model of scaled numbers, and of the wide sums that they come from and go into.

The last axis of a mantissa or a sum holds its parts, which share an exponent. All are Python
integers.
"""

from typing import NamedTuple

import numpy as np

from ...spec.precision import ROTATION_GUARD, QueryPrecision
from .arithmetic import Codes, Flags, bit_length, guarded_product, rounded, saturated, shifted


class Scaled(NamedTuple):
    x: Codes
    exponent: Codes


def normalised(precision: QueryPrecision, total: Codes) -> Scaled:
    """The leading bits of a sum, and how many were dropped below them."""
    size = bit_length(np.where(total < 0, ~total, total).max(axis=-1)) + 1
    dropped = np.maximum(size - precision.mantissa_bits, 0)
    return Scaled(shifted(total, -dropped[..., None]), dropped)


def multiplied(precision: QueryPrecision, value: Scaled, factor: Codes, places: Codes) -> Scaled:
    """value · factor · 2^places, for a factor in [1, 2) with `width` fractional bits."""
    width = precision.width
    product = guarded_product(value.x, factor[..., None], width, ROTATION_GUARD, width)
    grew = saturated(product, precision.mantissa_bits)[1].any(axis=-1).astype(int)
    return Scaled(shifted(product, -grew[..., None]), value.exponent + places + grew)


def spread(product: Codes, places: Codes, bits: int) -> tuple[Codes, Flags]:
    """A product as a term of a wide sum, and whether it is too large for one."""
    term, lost = saturated(shifted(product, places[..., None]), bits)
    return term, np.asarray(lost.any(axis=-1))


def aligned(precision: QueryPrecision, values: Scaled) -> tuple[Codes, Codes]:
    """Codes for a vector of values, and the one exponent that they then share."""
    largest = values.exponent.max(axis=-1)
    moved = shifted(values.x, (values.exponent - largest[..., None])[..., None])
    return saturated(rounded(moved, ROTATION_GUARD.bits), precision.width)[0], largest
