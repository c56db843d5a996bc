"""The integer model of the boundary and internal cells.

Each function plays a whole run of operations through its cells, time along the first axis, and
returns their state after every one. The stored sums are running totals, so there is no loop over
time but for forgetting and clamping. From a refused operation onward the results mean nothing.
"""

from typing import NamedTuple

import numpy as np

from ....spec import Status
from ....spec.action import Action
from ....spec.precision import GUARD, Precision
from ...fixed.arithmetic import Codes, Flags, guarded_product, rounded, saturated, shifted, times
from ...fixed.root import Root, root


class Rotation(NamedTuple):
    """What a boundary cell hands to its row; one entry for each operation."""

    action: Codes
    pivot: Codes
    new: Root
    minus_cos: Codes
    sin: Codes
    exponent: Codes
    """Algorithm B's coefficients exceed one, and are this power of two larger than they read."""
    uses_new: Flags
    """Algorithm C rotates x against the downdated row."""


class BoundaryRun(NamedTuple):
    squares: Codes
    status: Codes
    answer: Codes
    rotation: Rotation
    minus_gain: Codes


class InternalRun(NamedTuple):
    products: Codes
    entries: Codes
    x: Codes
    overflow: Flags


def boundary(
    precision: Precision,
    algorithm: str,
    square: Codes,
    action: Codes,
    x: Codes,
    overflow: Flags,
    minus_gain: Codes,
    *,
    norm: bool = False,
) -> BoundaryRun:
    """A diagonal cell that starts with r_kk² = `square`. `x` is (time, parts).

    With `norm` it keeps a residual norm: it clamps at zero, and answers with the residual.
    """
    magnitude, frac = precision.magnitude, precision.square_frac
    update, downdate = action == Action.UPDATE, action == Action.DOWNDATE
    rotates = update | downdate
    pivot = np.where((rotates | (action == Action.LOAD))[:, None], x, 0)
    term = (pivot * pivot).sum(axis=-1) << frac
    signed_term = np.where(downdate, -term, term)
    squares = _totals(precision, square.reshape(()), signed_term, action, clamp=norm)

    largest = ((1 << magnitude) - 1) ** 2 << frac
    history = np.concatenate([square.reshape(1), squares])
    roots = root(np.minimum(np.maximum(history, 0), largest), precision)
    old, new = Root(*(field[:-1] for field in roots)), Root(*(field[1:] for field in roots))

    status = np.where(overflow | (squares > largest), Status.OVERFLOW, Status.OK)
    if not norm:
        status[downdate & (term != 0) & (new.reciprocal == 0)] = Status.INDEFINITE

    answer = np.where((action == Action.CARRY)[:, None], x, 0)
    answer[:, 0] += np.where(action == Action.READ, new.code(precision), 0)
    if norm:
        answer -= np.where(rotates[:, None], rounded(minus_gain[:, None] * x, magnitude), 0)

    rotation = _rotation(precision, algorithm, action, pivot, old, new)
    true_cos = rotation if algorithm != "B" else _rotation(precision, "C", action, pivot, old, new)
    minus_gain = -rounded(minus_gain * true_cos.minus_cos, magnitude)
    return BoundaryRun(squares, status, answer, rotation, minus_gain)


def internal(
    precision: Precision, rotation: Rotation, product: Codes, entry: Codes, x: Codes
) -> InternalRun:
    """The cells right of one boundary cell. `x` is (time, cells, parts).

    They start with r_kj = `entry` and r_kk · r_kj = `product`, each (cells, parts).
    """

    def across(per_operation: Codes) -> Codes:
        return per_operation[:, None, None]

    width, magnitude, action = precision.width, precision.magnitude, rotation.action
    pivot, new = rotation.pivot, rotation.new

    # (15), times u_kk: u_kk u_kj = r_kk r_kj ± conj(x_k) x_j.
    term = times(pivot[:, None], x, conjugate=True) << precision.product_frac
    term = np.where(across(action == Action.DOWNDATE), -term, term)
    products = _totals(precision, product, term, action)
    places = across(new.shift + GUARD - magnitude - precision.product_frac)
    dividend, too_large = saturated(shifted(products, places), width + GUARD)
    drop = precision.mantissa_frac + GUARD
    quotient = guarded_product(dividend, across(new.reciprocal), width, drop)
    quotient = np.where(too_large, dividend, quotient)
    quotient, overflow = saturated(quotient, width)

    verbatim = (action == Action.LOAD) & (pivot[:, 0] >= 0) & (pivot[:, 1:] == 0).all(axis=-1)
    fades = (action == Action.UPDATE) & precision.forgets
    divides = ((pivot != 0).any(axis=-1) | fades) & ~verbatim
    history = np.concatenate([entry[None], np.where(across(verbatim), x, quotient)])
    latest = np.maximum.accumulate(np.where(divides | verbatim, np.arange(1, len(x) + 1), 0))
    before, entries = history[np.concatenate([[0], latest[:-1]])], history[latest]

    # (16): x' = cos · x - sin · r.
    r = np.where(across(rotation.uses_new), entries, before)
    minus_x = across(rotation.minus_cos) * x + times(rotation.sin[:, None], r)
    halves = shifted(minus_x, across(rotation.exponent + 1 - magnitude))
    x_out, x_overflow = saturated(-rounded(halves, 1), width)
    overflow = (overflow & across(divides)) | x_overflow
    return InternalRun(products, entries, x_out, np.asarray(overflow.any(axis=-1)))


def _rotation(
    precision: Precision, algorithm: str, action: Codes, pivot: Codes, old: Root, new: Root
) -> Rotation:
    """(9) and (10), and their twins for an update: cos = smaller / larger, sin = x_k / larger."""
    width, frac, one = precision.width, precision.mantissa_frac, 1 << precision.magnitude
    update, downdate = action == Action.UPDATE, action == Action.DOWNDATE
    turns = (update | downdate) & (pivot != 0).any(axis=-1)
    smaller, larger = new.where(downdate, old), old.where(downdate, new)
    numerator, reciprocal, gap = smaller.mantissa, larger.reciprocal, smaller.shift - larger.shift
    exponent = np.zeros_like(gap)
    if precision.forgets:
        faded = guarded_product(reciprocal, np.full_like(reciprocal, precision.fade), width, frac)
        reciprocal = np.where(update, faded, reciprocal)
    if algorithm == "B":
        # (11) needs 1/cos and sin/cos: r_kk / u_kk and x_k / u_kk.
        numerator = old.mantissa
        reciprocal = np.where(downdate, new.reciprocal >> 1, reciprocal)
        exponent = np.where(downdate & turns, gap + 1, 0)
        gap = np.where(downdate, 0, gap)

    ratio = guarded_product(numerator, reciprocal, width, 2 * frac - width - 1)
    cos = np.minimum(rounded(shifted(ratio, -gap - 1), 1), one)
    dividend, _ = saturated(shifted(pivot, larger.shift[:, None] + GUARD), width + GUARD)
    sin, _ = saturated(guarded_product(dividend, reciprocal[:, None], width, frac + GUARD), width)

    reads = action == Action.READ
    minus_cos = np.where(reads, 0, np.where(turns, -cos, -one))
    sin = np.where(turns[:, None], sin, 0)
    sin[reads, 0] = -one
    return Rotation(action, pivot, new, minus_cos, sin, exponent, downdate & (algorithm != "B"))


def _totals(
    precision: Precision, start: Codes, terms: Codes, action: Codes, *, clamp: bool = False
) -> Codes:
    """The running sum of `terms`, which a load restarts and an update first lets leak."""
    loads = action == Action.LOAD
    if not precision.forgets and not clamp:
        sums = np.cumsum(terms, axis=0)
        if not loads.any():
            return sums + start
        offsets = np.concatenate([start[None], (terms - sums)[loads]])
        return sums + offsets[np.cumsum(loads)]

    numerator, denominator = precision.leak.as_integer_ratio()
    ceiling = 1 << (2 * precision.width + precision.square_frac)
    steps = list(zip(loads.tolist(), (action == Action.UPDATE).tolist(), strict=True))
    totals = np.empty_like(terms).reshape(len(terms), -1)
    columns = terms.reshape(totals.shape).T.tolist()
    for column, (total, series) in enumerate(zip(start.ravel().tolist(), columns, strict=True)):
        for time, (load, update) in enumerate(steps):
            if load:
                total = 0
            elif update:
                total -= total * numerator // denominator
            total += series[time]
            if clamp:
                # The upper limit only keeps meaningless totals, past a refusal, within int64.
                total = min(max(total, 0), ceiling)
            series[time] = total
        totals[:, column] = series
    return totals.reshape(terms.shape)
