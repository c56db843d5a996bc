"""The model of a table of polynomials."""

from functools import cache

import numpy as np

from ...spec.tables import Table
from .arithmetic import Codes


def polynomial(table: Table, argument: Codes, bits: int) -> Codes:
    """The leading bits of `argument`, which has `bits` in all, choose the row."""
    position_bits = bits - table.address_bits
    position = argument % (1 << position_bits)
    coefficients = _coefficients(table, argument.dtype)[(argument >> position_bits).astype(np.intp)]
    total = coefficients[..., -1]
    for power in reversed(range(table.degree)):
        used_bits = min(position_bits, table.widths[power + 1])
        used = position >> (position_bits - used_bits)
        step = total * used
        if table.rough:
            cut = 1 << (used_bits - 1)
            step -= sum((used >> bit & 1) * (total << bit) % cut for bit in range(used_bits))
        total = coefficients[..., power] - (step >> used_bits)
    return total


@cache
def _coefficients(table: Table, dtype: np.dtype) -> Codes:
    return np.array(table.rows, dtype=dtype)
