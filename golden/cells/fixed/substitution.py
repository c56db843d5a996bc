"""The integer model of back-substitution."""

import numpy as np

from ....spec import Core, Status
from ...fixed.arithmetic import Codes, times


def substitution(core: Core, rows: Codes, which: int) -> tuple[Status, int, Codes]:
    weight_format, factor = core.weight_format, rows.astype(object)
    weights = np.zeros((core.columns, core.parts), object)
    for k in reversed(range(core.n)):
        diagonal = factor[k, k, 0]
        known = times(factor[k], weights).sum(axis=0)
        weights[k] = _quotient((factor[k, core.n + which] << weight_format.frac) - known, diagonal)
        if not all(weight_format.min_code <= w <= weight_format.max_code for w in weights[k]):
            return Status.OVERFLOW, k, weights
    return Status.OK, 0, weights.astype(np.int64)


def _quotient(dividend: Codes, divisor: int) -> Codes:
    """To nearest, ties away from zero."""
    magnitude = (2 * abs(dividend) + divisor) // (2 * divisor)
    return np.where(dividend < 0, -magnitude, magnitude)
