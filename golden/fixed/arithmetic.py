"""The integer model's arithmetic, on whole arrays of codes at once.

Arrays are int64 where every intermediate fits, and hold Python integers otherwise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...spec.precision import Guard, Precision

Codes = NDArray[Any]
Flags = NDArray[np.bool_]

_MAX_INT64_WIDTH = 28  # a guarded product has 2 · width + 4 bits, and sums of them two more


def code_type(precision: Precision) -> type:
    return np.int64 if precision.width + precision.product_frac <= _MAX_INT64_WIDTH else object


def rounded(value: Codes, bits: int) -> Codes:
    """value / 2^bits, to nearest, ties upward."""
    return (value + (1 << (bits - 1))) >> bits


def shifted(value: Codes, places: Codes) -> Codes:
    """value · 2^places, rounded down; `places` may have either sign."""
    left, right = np.maximum(places, 0), np.maximum(-places, 0)
    return (value << left.astype(value.dtype)) >> right.astype(value.dtype)


def saturated(value: Codes, bits: int) -> tuple[Codes, Flags]:
    """The nearest value that fits in `bits` signed bits, and where that differs."""
    held = np.minimum(np.maximum(value, -(1 << (bits - 1))), (1 << (bits - 1)) - 1)
    return held, held != value


def guarded_product(
    a: Codes, b: Codes, width: int, guard: Guard, drop: int, *, upward: bool = False
) -> Codes:
    """About a · b / 2^drop, for operands of `width` bits and those of the `guard`."""
    bits, below_top = guard.bits, width - guard.top
    a_high, a_low, b_high, b_low = a >> bits, a % (1 << bits), b >> bits, b % (1 << bits)
    share = a_low * (b_high >> below_top) + b_low * (a_high >> below_top)
    total, places = (a_high * b_high << bits >> below_top) + share, drop - bits - below_top
    return -(-total >> places) if upward else rounded(total, places)


def times(a: Codes, b: Codes, *, conjugate: bool = False) -> Codes:
    """a · b, or conj(a) · b. The last axis holds the parts: the real, and perhaps the imaginary."""
    if a.shape[-1] == 1:
        return a * b
    a_re, a_im, b_re, b_im = a[..., 0], -a[..., 1] if conjugate else a[..., 1], b[..., 0], b[..., 1]
    return np.stack([a_re * b_re - a_im * b_im, a_re * b_im + a_im * b_re], axis=-1)


def bit_length(value: Codes) -> NDArray[np.int64]:
    """Of non-negative values."""
    if value.dtype == object:
        return np.asarray(np.frompyfunc(int.bit_length, 1, 1)(value), np.int64)
    return np.searchsorted(1 << np.arange(63), value, side="right")


def held(start: Codes, values: Codes, stores: Flags) -> tuple[Codes, Codes]:
    """What a register holds before and after each step, if it takes `values` where it `stores`."""
    history = np.concatenate([np.asarray(start, values.dtype)[None], values])
    latest = np.maximum.accumulate(np.where(stores, np.arange(1, len(values) + 1), 0))
    return history[np.concatenate([[0], latest[:-1]])], history[latest]
