"""The model of a cell's running sum."""

import numpy as np

from ....spec import Action
from ....spec.float_precision import FloatPrecision
from ...floating.number import ZERO, Float, running_sum
from ..family import Codes


def accumulate(
    precision: FloatPrecision, start: Codes, action: Codes, terms: Float, *, clamps: bool = False
) -> tuple[Float, Float]:
    """The totals before and after each term. Time is along the first axis."""
    weights = np.full(len(action), None)
    weights[action == Action.LOAD] = ZERO
    if precision.forget != 1:
        weights[action == Action.UPDATE] = Float.of(precision.working, precision.forget).values[0]
    added, weighted = terms.within(precision.sums).values, weights.tolist()
    totals = np.empty((2, *added.shape), object)
    for place in np.ndindex(start.shape):
        steps = zip(weighted, added[:, *place].tolist(), strict=True)
        before, after = running_sum(precision.sums, start[place], steps, clamps=clamps)
        totals[0, :, *place], totals[1, :, *place] = (
            np.fromiter(t, object) for t in (before, after)
        )
    return Float(terms.form, totals[0]), Float(terms.form, totals[1])
