"""The paper's algorithms, each in the order of its operations, and each with the update beside it.

A method makes a rotation from the diagonal, and applies it to the rest of the row. An update is
u = c r + conj(s) x and x' = c x - s r, and shares what it can of the downdate's operators.
"""

from typing import NamedTuple

from ....floating.number import Float
from ....floating.timed import Timed


class Row(NamedTuple):
    """What is asked of a row of R."""

    downdate: Timed
    solves: Timed
    diagonal: Timed
    """The entry is r_kk."""


class Made(NamedTuple):
    u: Float
    rotation: dict[str, Float]
    indefinite: Timed
    memory: dict[str, Float]
    """For the problem's next row."""


def _plane(r: Float, x: Float, downdate: Timed) -> tuple[Float, Float, Float, Timed]:
    """The first lines of (22) and (35), or an update's: u, c, the divisor of s, and the test."""
    path, taken, added = r.path, x.real.only_if(downdate), x.real.only_if(~downdate)
    rest = added * added
    if len(x.parts) == 2:
        rest += (x.imag * x.imag).negated_if(downdate)
    square = (r - taken) * (r + taken) + rest
    u = square.sqrt()
    larger = path.where(downdate, r, u)
    c = path.where(x.is_nonzero, path.where(downdate, u, r) / larger, path.one)
    return u, c, larger, downdate & x.is_nonzero & ~square.is_positive


def _over(x: Float, divisor: Float) -> Float:
    """Zero in a dead column too."""
    return (x / divisor).only_if(x.is_nonzero)


class AlgorithmC:
    ROTATION: tuple[str, ...] = ("c", "s")
    START: dict[str, float] = {}  # noqa: RUF012
    """Its memory, as a problem begins."""

    def make(self, row: Row, r: Float, x: Float, memory: dict[str, Float]) -> Made:
        u, c, larger, indefinite = _plane(r, x, row.downdate)
        return Made(u, {"c": c, "s": _over(x, larger)}, indefinite, {})

    def apply(self, row: Row, r: Float, x: Float, **rotation: Float) -> tuple[Float, Float]:
        """(35):  u = (r - s x) / c,  x' = c x - s u"""
        c, s, (times, over) = rotation["c"], rotation["s"], _scales(row, rotation["c"])
        u = (times * r + s.conj().negated_if(row.downdate) * x) / over
        return u, c * x - s * r.path.where(row.downdate, u, r)

    def kept(self, row: Row, rotates: Timed, x: Float, x_out: Float, **rotation: Float) -> Float:
        """What a processor has for the next row. Only A returns to a column that it has passed."""
        return x_out


class AlgorithmB(AlgorithmC):
    def apply(self, row: Row, r: Float, x: Float, **rotation: Float) -> tuple[Float, Float]:
        """(22):  u = (r - s x) / c,  x' = (x - s r) / c"""
        s, (times, over) = rotation["s"], _scales(row, rotation["c"])
        u = (times * r + s.conj().negated_if(row.downdate) * x) / over
        return u, (times * x - s * r) / over


def _scales(row: Row, c: Float) -> tuple[Float, Float]:
    """An update multiplies by c, where a downdate divides."""
    path = c.path
    return path.where(row.downdate, path.one, c), path.where(row.downdate, c, path.one)


class AlgorithmA(AlgorithmC):
    """The first pass is (3), and leaves a_k in place of x_k. The second is (1), last row first."""

    START = {"length": 0.0, "alpha": 1.0}  # noqa: RUF012

    def make(self, row: Row, r: Float, x: Float, memory: dict[str, Float]) -> Made:
        path, rotates_back = r.path, row.downdate & ~row.solves
        side = path.where(rotates_back, memory["alpha"], r)
        norm = (side * side + x * x).sqrt()
        c = path.where(x.is_nonzero & ~row.solves, side / norm, path.one)
        s = _over(x, path.where(row.solves, r, norm))
        # (4), where s is a_k
        length = memory["length"] + s * s
        left = path.one - length
        alpha = path.where(row.solves, left.sqrt(), norm)
        u = path.where(row.downdate, c * r, norm)
        rotation = {"c": c, "s": s.negated_if(rotates_back)}
        indefinite = row.solves & ~left.is_positive
        return Made(u, rotation, indefinite, {"length": length, "alpha": alpha})

    def apply(self, row: Row, r: Float, x: Float, **rotation: Float) -> tuple[Float, Float]:
        """In the second pass x is the top row of (1), which starts from zero on the diagonal."""
        c, s, x = rotation["c"], rotation["s"], x.only_if(~row.diagonal)
        return c * r + s * x, c * x - s * r

    def kept(self, row: Row, rotates: Timed, x: Float, x_out: Float, **rotation: Float) -> Float:
        found, works = (row.solves & row.diagonal, rotation["s"]), (row.solves | rotates, x_out)
        return x.path.choose(found, works, otherwise=x)


class AlgorithmAMerged(AlgorithmC):
    """Section 4.1: α shrinks as the substitution goes, so that one pass does."""

    ROTATION = ("c", "s", "t")
    START = {"alpha": 1.0}  # noqa: RUF012

    def make(self, row: Row, r: Float, x: Float, memory: dict[str, Float]) -> Made:
        path, downdate, a = r.path, row.downdate, _over(x, r)
        alpha, side = path.where(downdate, memory["alpha"], r), path.where(downdate, a, x)
        shrunk, c, larger, indefinite = _plane(alpha, side, downdate)
        t = _over(side, larger * path.where(downdate, shrunk, path.one))
        rotation = {"c": c, "s": path.where(downdate, a, t), "t": t.negated_if(downdate)}
        return Made(path.where(downdate, c * r, shrunk), rotation, indefinite, {"alpha": shrunk})

    def apply(self, row: Row, r: Float, x: Float, **rotation: Float) -> tuple[Float, Float]:
        """x' = x - a r,  u = c r - t x'"""
        path, c = r.path, rotation["c"]
        x_out = path.where(row.downdate, path.one, c) * x - rotation["s"] * r
        return c * r + rotation["t"] * path.where(row.downdate, x_out, x), x_out


METHODS = {"A": AlgorithmA(), "A-merged": AlgorithmAMerged(), "B": AlgorithmB(), "C": AlgorithmC()}


def upright(r: Float) -> tuple[Float, Float]:
    """The size of r_kk, and the unit by which its row is multiplied to leave it that."""
    path = r.path
    if len(r.parts) == 1:
        return r.negated_if(r.is_negative), path.one.negated_if(r.is_negative)
    size = r.conj().real_product(r).sqrt()
    return size, path.where(r.is_nonzero, r.conj() / size, path.one)


def turned(r: Float, unit: Float) -> Float:
    return r * unit if len(r.parts) == 2 else r.negated_if(unit.is_negative)
