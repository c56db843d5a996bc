"""The model of the line of processors. The first axis runs over problems, which go side by side."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....spec import Status
from ....spec.float_precision import FloatPrecision
from ...floating.number import Float
from ..family import Codes, Flags


class _Step(NamedTuple):
    """What comes of one row of R. Only the columns from its diagonal on mean anything."""

    pivot: Float | None
    u: Float | None
    """None in a pass that only substitutes."""
    x: Float
    indefinite: Flags | bool = False


_Rows = Iterator[tuple[int, Float]]
_Method = Callable[[Float, _Rows], Iterator[_Step]]


def problems(precision: FloatPrecision, downdate: bool, sent: Float) -> tuple[Codes, Codes, Codes]:
    """`sent` is (problems, requests, n, parts)."""
    (count, requests, n, _), lanes = sent.values.shape, precision.lanes
    order = [*range(n), *reversed(range(n))][: requests - 1]
    rows = [(k, _upright(sent[:, 1 + beat], k)) for beat, k in enumerate(order)]
    method = _DOWNDATES[precision.algorithm] if downdate else _update
    verdicts = np.zeros((count, len(order), n), int)
    codes, x = np.zeros(sent.values[:, 1:].shape, np.int64), sent[:, 0]
    for beat, (k, step) in enumerate(zip(order, method(x, iter(rows)), strict=True)):
        overflow = ~step.x.is_finite
        overflow[:, k] = False
        if step.u and step.pivot:
            step.u.values[:, k] = step.pivot.where(True, step.u[:, k]).values
            overflow |= step.u.is_too_large(lanes)
            codes[:, beat, k:] = step.u[:, k:].codes(lanes)
        verdicts[:, beat, k:] = Status.OVERFLOW * overflow[:, k:]
        verdicts[np.broadcast_to(step.indefinite, count), beat, k] = Status.INDEFINITE
        verdicts[~(sent[:, 1 + beat, k].is_finite & x[:, k].is_finite), beat, k] = Status.OVERFLOW
        x = step.x
    column = (verdicts != Status.OK).argmax(axis=-1)
    status = np.take_along_axis(verdicts, column[..., None], axis=-1)[..., 0]
    return status, column, codes.reshape(count, len(order), -1)


def _upright(row: Float, k: int) -> Float:
    """The row, turned so that its diagonal is real and not negative."""
    diagonal = row[:, k]
    if not row.is_complex:
        return row.negated_if(diagonal.is_negative)
    size = diagonal.conj().real_product(diagonal).sqrt()
    row = row * (diagonal.conj() / size).where(diagonal.is_nonzero, _one(row))[:, None]
    row.values[:, k] = size.where(True, diagonal).values
    return row


def _one(like: Float) -> Float:
    return Float.of(like.form, 1.0)


def _over(x: Float, divisor: Float) -> Float:
    return (x / divisor).only_if(x.is_nonzero)


def _grown(r: Float, x: Float) -> tuple[Float, Float, Float]:
    """The length of (r, x), and the cosine and sine that turn one into the other."""
    length = (r * r + x.conj().real_product(x)).sqrt()
    return length, (r / length).where(x.is_nonzero, _one(r))[:, None], _over(x, length)[:, None]


def _shrunk(r: Float, x: Float) -> tuple[Float, Float, Flags]:
    """u and c of (22) and (35), and where there is no u."""
    square = (r - x.real) * (r + x.real)
    square = square - x.imag * x.imag if x.is_complex else square
    u = square.sqrt()
    return u, (u / r).where(x.is_nonzero, _one(r))[:, None], x.is_nonzero & ~square.is_positive


def _update(x: Float, rows: _Rows) -> Iterator[_Step]:
    for k, r in rows:
        pivot, c, s = _grown(r[:, k].real, x[:, k])
        u, x = c * r + s.conj() * x, c * x - s * r
        yield _Step(pivot, u, x)


def _hyperbolic(x: Float, rows: _Rows, *, mixed: bool = False) -> Iterator[_Step]:
    for k, r in rows:
        pivot, c, indefinite = _shrunk(r[:, k].real, x[:, k])
        s = _over(x[:, k], r[:, k].real)[:, None]
        u = (r - s.conj() * x) / c
        x = c * x - s * u if mixed else (x - s * r) / c
        yield _Step(pivot, u, x, indefinite)


def _two_passes(x: Float, rows: _Rows) -> Iterator[_Step]:
    taken, n = Float.of(x.form, 0.0), x.values.shape[1]
    for _, (k, r) in zip(range(n), rows, strict=False):
        a = _over(x[:, k], r[:, k])
        taken, x = taken + a * a, x.where(np.arange(n)[None] < k, x - a[:, None] * r)
        x.values[:, k] = a.values
        yield _Step(None, None, x, ~(_one(x) - taken).is_positive)
    alpha = (_one(x) - taken).sqrt()
    for k, r in rows:
        alpha, c, s = _grown(alpha, x[:, k])
        top = x.only_if(np.arange(n)[None] > k)
        u, x = c * r - s * top, x.where(np.arange(n)[None] < k, c * top + s * r)
        yield _Step(u[:, k], u, x)


def _merged(x: Float, rows: _Rows) -> Iterator[_Step]:
    alpha = _one(x)
    for k, r in rows:
        a = _over(x[:, k], r[:, k])
        shrunk, c, indefinite = _shrunk(alpha, a)
        x = x - a[:, None] * r
        u, alpha = c * r - _over(a, alpha * shrunk)[:, None] * x, shrunk
        yield _Step(c[:, 0] * r[:, k], u, x, indefinite)


_DOWNDATES: dict[str, _Method] = {
    "A": _two_passes,
    "A-merged": _merged,
    "B": _hyperbolic,
    "C": lambda x, rows: _hyperbolic(x, rows, mixed=True),
}
