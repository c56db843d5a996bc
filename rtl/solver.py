"""Back-substitution: the weights w of R w = z."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec import Command, Core, Status
from .arithmetic import PRODUCT, product_terms
from .divider import Divider
from .pipeline import delayed_valid, register
from .streams import copied, request_layout, response_layout

_TERM = 1 + PRODUCT + 1  # select the operands, multiply, add the parts


def note_layout(core: Core) -> data.StructLayout:
    """What travels with a read, to say that it is for the solver, and for which right-hand side."""
    return data.StructLayout({"solves": 1, "which": range(core.rhs)})


def solve_clocks(core: Core) -> int:
    """How long a solve holds up the responses behind it, at most."""
    per_row = _TERM + Divider.latency(core.weight_format.width) + 5
    return core.n * per_row + core.n * (core.n - 1) // 2 + 1


class Solver(wiring.Component):
    """Wraps a guard, and adds the solve command to it.

    A solve becomes a read of each row, last first, with nothing between them, so that they are one
    snapshot of R. As each row comes back, w_k = (z_k - Σ r_kj w_j) / r_kk is formed exactly and
    rounded once. One multiplier and a divider that finds a bit a clock do this in `solve_clocks`.
    """

    i: Any
    o: Any

    def __init__(self, core: Core, guard: Any) -> None:
        self.core, self.guard = core, guard
        response = response_layout(core, max(core.width, core.weight_format.width))
        request = request_layout(core)
        super().__init__({"i": In(stream.Signature(request)), "o": Out(stream.Signature(response))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.guard = self.guard
        self._request_rows(m)
        self._substitute(m)
        return m

    def _request_rows(self, m: Module) -> None:
        request, onward, last = self.i.payload, self.guard.i, self.core.n - 1
        row = Signal(range(self.core.n), init=last)
        solves = request.command == Command.SOLVE
        m.d.comb += [
            onward.valid.eq(self.i.valid),
            self.i.ready.eq(onward.ready & (~solves | (row == 0))),
        ]
        m.d.comb += copied(
            onward.payload,
            request,
            command=Mux(solves, Command.READ, request.command),
            index=Mux(solves, row, request.index),
            note=Cat(solves, request.index),
        )
        with m.If(self.i.valid & onward.ready & solves):
            m.d.sync += row.eq(Mux(row == 0, last, row - 1))

    def _substitute(self, m: Module) -> None:
        core, rows, form = self.core, self.guard.o, self.core.weight_format
        row, note = rows.payload, note_layout(core)(rows.payload.note)
        weight = data.ArrayLayout(signed(form.width), core.parts)
        weights = Signal(data.ArrayLayout(weight, core.n), reset_less=True)
        k = Signal(range(core.n), init=core.n - 1)
        j = Signal(range(core.n))
        fault = Signal.like(row.status)
        column = Signal.like(row.column)

        r, w = register(m, row.x[j], "r"), register(m, weights[j], "w")
        terms = [
            register(m, term, f"term{i}") for i, term in enumerate(product_terms(m, r, w, "r_w"))
        ]
        sum_bits = core.width + max(form.width + core.n.bit_length() + 1, form.frac + 1) + 1
        sums = [
            Signal(signed(sum_bits), name=f"sum{part}", reset_less=True)
            for part in range(core.parts)
        ]
        selecting = Signal()
        with m.If(delayed_valid(m, selecting, _TERM, "summing")):
            m.d.sync += [total.eq(total - term) for total, term in zip(sums, terms, strict=True)]

        dividers = [Divider(sum_bits, core.width - 1, form.width) for _ in sums]
        for part, (divider, total) in enumerate(zip(dividers, sums, strict=True)):
            m.submodules[f"divider{part}"] = divider
            # When the sum is complete, j has come down to k, and r is the diagonal.
            m.d.comb += [divider.dividend.eq(total), divider.divisor.eq(r[0])]

        passes = Signal()
        waited = Signal(range(_TERM + 1))
        with m.FSM():
            with m.State("pass"):
                mine = rows.valid & note.solves
                m.d.comb += [passes.eq(1), self.o.valid.eq(rows.valid & ~mine)]
                m.d.comb += rows.ready.eq(self.o.ready & ~mine)
                sides = Array(Value.cast(row.x[core.n + which]) for which in range(core.rhs))
                z = row.x.shape().elem_shape(sides[note.which])
                m.d.sync += [
                    total.eq(z[part].shift_left(form.frac)) for part, total in enumerate(sums)
                ]
                m.d.sync += [j.eq(core.n - 1), waited.eq(0)]
                with m.If(mine):
                    m.next = "sum"
            with m.State("sum"):
                with m.If(j != k):
                    m.d.comb += selecting.eq(1)
                    m.d.sync += j.eq(j - 1)
                with m.Elif(waited != _TERM):
                    m.d.sync += waited.eq(waited + 1)
                with m.Else():
                    m.d.comb += [divider.start.eq(1) for divider in dividers]
                    m.next = "divide"
            with m.State("divide"), m.If(dividers[0].done):
                m.d.sync += weights[k].eq(Cat(divider.quotient for divider in dividers))
                overflow = Cat(divider.overflow for divider in dividers).any()
                with m.If((fault == Status.OK) & overflow):
                    cause = Mux(r[0] == 0, Status.INDEFINITE, Status.OVERFLOW)
                    m.d.sync += [fault.eq(cause), column.eq(k)]
                m.next = "finish"
            with m.State("finish"):
                m.d.comb += [self.o.valid.eq(k == 0), rows.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.d.sync += k.eq(k - 1)
                    with m.If(k == 0):
                        m.d.sync += [k.eq(core.n - 1), fault.eq(Status.OK), column.eq(0)]
                    m.next = "pass"

        response, solved = self.o.payload, fault == Status.OK
        m.d.comb += [
            response.status.eq(Mux(passes | solved, row.status, fault)),
            response.column.eq(Mux(passes, row.column, column)),
            response.channel.eq(row.channel),
        ]
        for index in range(core.columns):
            for part in range(core.parts):
                found = Mux(solved, weights[index][part], 0) if index < core.n else 0
                m.d.comb += response.x[index][part].eq(Mux(passes, row.x[index][part], found))
