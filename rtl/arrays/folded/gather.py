"""Collects the folds' answers, which come a column at a time, into whole results."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....spec import Status
from ...payloads import extended
from ...primitives.pipeline import counter, wire
from ...primitives.ram import READ_LATENCY, pipelined_ram
from .fold import Fold
from .timing import FoldedTiming


class Gather(wiring.Component):
    """Each fold's answers come on one of `i`, and wait in a RAM of its own under their ticket.

    Operations finish in the order of their tickets, and `finished` is the next. Then the RAMs are
    read side by side, a column a clock, into the result on `o`. `index` is that operation's.
    """

    i: Any
    o: Any
    finished: Signal
    index: Signal

    def __init__(self, plan: FoldedTiming, header: data.StructLayout, result: Any) -> None:
        self._plan, self._header = plan, header
        place = {"answer": plan.spec.answer, "row": range(plan.turns)}
        answers = stream.Signature(extended(header, **place), always_ready=True)
        members = {
            "i": In(answers).array(len(plan.stages)),
            "o": Out(stream.Signature(result)),
            "finished": Out(range(plan.capacity)),
            "index": Out(header["index"].shape),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, plan, last = Module(), self._plan, self.i[-1]
        finishes = last.valid & (last.payload.row == len(plan.stages[-1].fold.rows) - 1)
        m.d.comb += self.finished.eq(counter(m, plan.capacity, finishes, "finished")[0])

        moves, pending = (
            wire(m, self.o.ready | ~self.o.valid, "moves"),
            Signal(range(plan.capacity + 1)),
        )
        row, fetched_all = counter(m, plan.turns, moves & (pending != 0), "row")
        ticket, _ = counter(m, plan.capacity, fetched_all, "ticket")
        m.d.sync += pending.eq(pending + finishes - fetched_all)
        arrived, arrived_row = pending != 0, row
        for clock in range(READ_LATENCY):
            earlier = Cat(arrived, arrived_row)
            arrived, arrived_row = (
                Signal(name=f"fetched{clock}"),
                Signal.like(row, name=f"row{clock}"),
            )
            with m.If(moves):
                m.d.sync += Cat(arrived, arrived_row).eq(earlier)

        words = [self._kept(m, number, row, ticket, moves) for number in range(len(self.i))]
        result: Any = Signal(self.o.payload.shape(), reset_less=True)
        index = Signal.like(self.index, reset_less=True)
        m.d.comb += [self.o.payload.eq(result), self.index.eq(index)]
        with m.If(moves):
            m.d.sync += self.o.valid.eq(arrived & (arrived_row == plan.turns - 1))
        with m.If(moves & arrived):
            self._assemble(m, result, [word.answer for word in words], arrived_row)
            with m.If(arrived_row == 0):
                m.d.sync += [result.tag.eq(words[-1].tag), index.eq(words[-1].index)]
        return m

    def _kept(self, m: Module, number: int, row: Value, ticket: Value, moves: Value) -> Any:
        plan, given = self._plan, self.i[number]
        members: dict[str, Any] = {"answer": plan.spec.answer}
        if number == len(self.i) - 1:
            shows = plan.core.queries and not plan.shows_beats
            members |= {"tag": self._header["tag"].shape, "index": len(self.index) * shows}
        bits = (len(plan.stages[number].fold.rows) - 1).bit_length()
        write, read = pipelined_ram(
            m, data.StructLayout(members), plan.capacity << bits, f"answers{number}"
        )
        m.d.comb += [
            write.addr.eq(Cat(given.payload.row[:bits], given.payload.ticket)),
            *(write.data[name].eq(given.payload[name]) for name in members),
            write.en.eq(given.valid),
            read.addr.eq(Cat(row[:bits], ticket)),
            read.en.eq(moves),
        ]
        return read.data

    def _assemble(self, m: Module, result: Any, answers: list[Any], row: Value) -> None:
        """Add a column from each fold. The first fault of the first fold that has one stands."""
        fault, remarks = Const(Status.OK), Mux(row == 0, 0, result.remarks)
        for stage, answer in reversed(list(zip(self._plan.stages, answers, strict=True))):
            fold, has_row = stage.fold, row < len(stage.fold.rows)
            with m.If(has_row):
                m.d.sync += _shifted_in(result.x, fold, answer.x)
                if "findings" in result.shape().members:
                    m.d.sync += _shifted_in(result.findings, fold, answer.finding)
            remarks |= Mux(has_row, answer.remarks, 0)
            bits, name = len(result.status), f"fault{fold.rows[0]}"
            earlier = Signal(bits + len(result.column), name=name, reset_less=True)
            found = Cat(Mux(has_row, answer.verdict, Status.OK)[:bits], row + fold.rows[0])
            own = Mux((row == 0) | (earlier[:bits] == Status.OK), found, earlier)
            m.d.sync += earlier.eq(own)
            fault = (
                Mux(own[:bits] == Status.OK, fault, own) if fold.rows.stop < fold.columns else own
            )
        m.d.sync += [Cat(result.status, result.column).eq(fault), result.remarks.eq(remarks)]


def _shifted_in(array: Any, fold: Fold, element: Any) -> Any:
    own = [array[column] for column in fold.rows]
    return Cat(own).eq(Cat(*own[1:], element))
