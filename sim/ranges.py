"""How large a factor will grow, and the binary point and column scales that follow from it.

An entry of R, and every value that passes between cells, is at most the norm of its column in the
rows that the factor holds. So a running sum of squares bounds the whole computation.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..spec import Core
from ..spec.core import MAX_FRAC, MAX_WIDTH
from .problem import Problem

SCALING_RATIO = 16
"""Columns are scaled apart once the largest is this many times the smallest."""

# A snapshot of a nearly singular factor has wild weights, which must not cost the others bits.
_WILD_WEIGHT_RATIO = 16


def column_peaks(problem: Problem, core: Core, skip: NDArray[np.bool_] | None = None) -> NDArray:
    """The greatest norm that each column reaches. Rows in `skip` are sent but have no effect."""
    peaks = np.abs(problem.rows).max(axis=0) ** 2
    for channel, initial in enumerate(problem.initial):
        mine = problem.channel == channel
        mine = mine if skip is None else mine & ~skip
        start = (np.abs(initial) ** 2).sum(axis=0)
        downdate = problem.downdate[mine]
        for column in range(core.columns):
            squares = np.abs(problem.rows[mine, column]) ** 2
            held = _running_energy(core, start[column], squares, downdate)
            peaks[column] = max(peaks[column], start[column], held.max(initial=0))
    return np.sqrt(peaks)


def _running_energy(
    core: Core, start: float, squares: NDArray, downdate: NDArray[np.bool_]
) -> NDArray:
    forget = core.forget_used
    if forget == 1:
        total = np.cumsum(np.where(downdate, -squares, squares))
    else:
        # Leaving the downdates out can only raise the bound.
        total = _fading_sum(squares[~downdate], forget)
    if core.window:
        # The new sample goes in before the oldest comes out.
        span = core.window + 1
        total[span:] -= forget**span * total[:-span]
        return total + start
    return total + start * forget ** np.arange(1, len(total) + 1)


def _fading_sum(terms: NDArray, forget: float) -> NDArray:
    """total[t] = terms[t] + forget · total[t - 1], in a logarithmic number of passes."""
    total, step = terms.copy(), 1
    while step < len(total) and forget**step > np.finfo(float).eps:
        total[step:] += forget**step * total[:-step]
        step *= 2
    return total


def fraction_for(peak: float, width: int) -> int:
    """The most fractional bits that leave room for `peak`, and for rounding to add to it."""
    margin = 1 + max(2.0**-10, 2.0 ** (3 - width))
    _, integer_bits = math.frexp((peak or 1) * margin)
    return max(-MAX_FRAC, min(MAX_FRAC, width - 1 - integer_bits))


def column_shifts(peaks: NDArray, width: int) -> NDArray[np.int64]:
    """The power of two that lifts each column to the largest; zeros if they are alike already."""
    if peaks.max() < SCALING_RATIO * peaks[peaks > 0].min(initial=np.inf):
        return np.zeros(len(peaks), np.int64)
    fractions = np.array([fraction_for(peak or peaks.max(), width) for peak in peaks])
    return fractions - fractions.min()


def with_weight_fraction(core: Core, weights: NDArray) -> Core:
    """`core` with a weight format for these snapshots of weights, which are NaN where unknown."""
    sizes = np.nan_to_num(np.abs(weights), posinf=0).reshape(len(weights), -1).max(axis=1)
    usual = max(sizes[-1], np.median(sizes))
    peak = sizes[sizes <= _WILD_WEIGHT_RATIO * usual].max()
    # An eighth more, since the hardware's weights differ from these by its rounding.
    fraction = fraction_for(1.125 * peak, core.weight_format.width)
    return replace(core, weight_frac=max(0, min(2 * MAX_WIDTH, fraction)))


def outlier(problem: Problem, core: Core) -> tuple[int, int, int] | None:
    """The row and column of one entry that costs its column several bits, and how many."""
    # With few rows, any one may stand out.
    if len(problem) < 4 * core.columns:
        return None
    rows, columns = np.abs(problem.rows).argmax(axis=0), np.arange(core.columns)
    peaks = column_peaks(problem, core)
    for row in np.unique(rows[np.abs(problem.rows[rows, columns]) > 0.99 * peaks]):
        others = problem.rows.copy()
        others[row] = 0
        rest = column_peaks(replace(problem, rows=others), core)
        ratios = np.divide(peaks, rest, out=np.ones_like(peaks), where=rest > 0)
        if ratios.max() >= SCALING_RATIO:
            return int(row), int(ratios.argmax()), int(np.log2(ratios.max()))
    return None
