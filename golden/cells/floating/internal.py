"""The model of the internal cells of one row. Arrays are (time, cells, parts)."""

from typing import NamedTuple

import numpy as np

from ....spec import Action
from ....spec.float_precision import FloatPrecision
from ...floating.number import Float
from ..family import Codes, Flags
from .boundary import Pivot
from .total import accumulate


class InternalRun(NamedTuple):
    p: Float
    x: Float
    size: Codes
    overflow: Flags
    stranded: Flags


def internal(precision: FloatPrecision, start: Codes, pivot: Pivot, x: Float) -> InternalRun:
    p, p_new = accumulate(
        precision, start, pivot.action, (pivot.t[:, None] * x).only_if(pivot.adds)
    )
    rotated = pivot.quotient[:, None] * p_new.where(pivot.uses_new, p)
    x_out = x.only_if(pivot.action != Action.READ) - rotated
    size = sizes(precision, pivot.d, p_new)
    overflow = pivot.adds[:, None] & ((size > precision.largest_size) | ~p_new.is_finite)
    dead = (pivot.action == Action.LOAD) & ~pivot.d.is_nonzero
    return InternalRun(p_new, x_out, size, overflow, dead[:, None] & x.is_nonzero & x.is_finite)


def sizes(precision: FloatPrecision, d: Float, p: Float) -> Codes:
    """Of each r_kj² = p² / d, from the exponents alone."""
    size = 2 * p.exponents - d.exponents[:, None] + precision.size_bias
    return np.where(p.normal_parts & d.is_nonzero[:, None, None], size, 0).max(axis=-1)
