"""Queries in floating point. Forward substitution is what an update does to x; this is the rest.

With y for what that leaves of x on the diagonal, back-substitution needs no root::

    w_k = (y_k or p_kz - Σ p_kj w_j) / d_k
"""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...backend.repeated import Repeated
from ...floating.add import Adder
from ...floating.divide import Divider
from ...floating.layout import packed, unpacked
from ...floating.number import CHOICE, Datapath, Float, product_latency
from ...primitives.pipeline import register
from ..family import ROLE
from .spec import FloatSpec


@dataclass(frozen=True)
class FloatQueries:
    spec: FloatSpec
    columns: int
    aligning_latency: int = 1

    @property
    def value(self) -> data.StructLayout:
        return self.spec.value

    @property
    def finding(self) -> data.StructLayout:
        return self.spec.finding

    def plain(self, entry: Any) -> Value:
        precision = self.spec.precision
        return Cat(unpacked(precision.lanes, code, precision.working) for code in entry)

    def entry(self, value: Any) -> Value:
        return Cat(packed(self.spec.precision.lanes, part) for part in value.x)

    def shown(self, value: Any) -> Value:
        return value.x

    def aligned(self, m: Module, values: list[Any]) -> tuple[list[Value], Value]:
        return [register(m, self.entry(value), "packed") for value in values], Const(0)

    def step_latency(self, lanes: int) -> int:
        form, parts = self.spec.precision.working, self.spec.precision.parts
        summing = (self.columns - 1).bit_length() * Adder.LATENCY
        return CHOICE + product_latency(form, parts) + summing + Divider.latency(form) + 1

    def step(self, lanes: int) -> "FloatBackStep":
        return FloatBackStep(self, lanes)


class FloatBackStep(Repeated):
    """`cells.family.Queries` describes the ports.

    The terms of a whole row are summed in one tree, so that the bits do not depend on `lanes`.
    """

    r: Any
    w: Any
    roles: Any
    first: Signal
    a: Any
    pivot: Any
    o: Any
    lost: Signal

    def __init__(self, queries: FloatQueries, lanes: int) -> None:
        self._queries, self._lanes, spec = queries, lanes, queries.spec
        members = {
            "r": In(data.ArrayLayout(spec.number, lanes)),
            "w": In(data.ArrayLayout(spec.value, lanes)),
            "roles": In(data.ArrayLayout(ROLE, lanes)),
            "first": In(1),
            "a": In(spec.value),
            "pivot": In(spec.real),
            "o": Out(spec.value),
            "lost": Out(1),
        }
        super().__init__(members, (queries, lanes))

    def build(self) -> Module:
        m, precision, columns = Module(), self._queries.spec.precision, self._queries.columns
        path, last = Datapath(m, precision.working), self._queries.step_latency(self._lanes)
        products = [self._term(path, lane) for lane in range(self._lanes)]
        # Clocks count from a row's last beat, so the terms of the earlier beats are older.
        terms = []
        for column in range(columns):
            age, from_right = divmod(columns - 1 - column, self._lanes)
            product = products[-1 - from_right]
            parts = (part[product.clock + age] for part in product.parts)
            terms.append(path.number(parts, product.clock))
        while len(terms) > 1:
            pairs = [left + right for left, right in zip(terms[::2], terms[1::2], strict=False)]
            terms = [*pairs, *terms[2 * len(pairs) :]]
        w = terms[0] / path.number([self.pivot])
        m.d.comb += [self.o.eq(w[last]), self.lost.eq(w.is_too_large(precision.lanes)[last])]
        return m

    def _term(self, path: Datapath, lane: int) -> Float:
        """The right-hand side joins the sum as a product too: p_kz · 1, or else y_k · 1."""
        known, diagonal, side = (path.timed(self.roles[lane][name]) for name in ROLE.members)
        r = path.number(self.r[lane]).only_if(known | side)
        entry = path.where(diagonal, path.number(self.a.x), r)
        return entry * path.where(known, -path.number(self.w[lane].x), path.one)
