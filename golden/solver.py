"""The integer model of back-substitution."""

import numpy as np

from ..spec import Core, Status
from .arithmetic import Codes, times
from .channel import Outcome


def solve(core: Core, rows: Outcome, which: int) -> Outcome:
    """The weights for right-hand side `which`, given the answers to reading each row of R."""
    weight_format, factor = core.weight_format, rows.answer.astype(object)
    weights = np.zeros((core.columns, core.parts), object)
    for k in reversed(range(core.n)):
        diagonal = factor[k, k, 0]
        if diagonal == 0:
            return Outcome.of_refusal(core, Status.INDEFINITE, k)
        known = times(factor[k], weights).sum(axis=0)
        weights[k] = _quotient((factor[k, core.n + which] << weight_format.frac) - known, diagonal)
        if not all(weight_format.min_code <= w <= weight_format.max_code for w in weights[k]):
            return Outcome.of_refusal(core, Status.OVERFLOW, k)
    return Outcome(rows.status[:1], rows.column[:1], weights[None].astype(np.int64))


def _quotient(dividend: Codes, divisor: int) -> Codes:
    """To nearest, ties away from zero."""
    magnitude = (2 * abs(dividend) + divisor) // (2 * divisor)
    return np.where(dividend < 0, -magnitude, magnitude)
