"""Collects the folds' answers, which come a column at a time, into whole results."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....spec import Status
from ...payloads import extended, index_shape
from ...primitives.pipeline import counter, wire
from ...primitives.ram import MIN_WORDS, READ_LATENCY, pipelined_ram
from ..array import gives_way
from .fold import Fold
from .timing import FoldedTiming


class Gather(wiring.Component):
    """Each fold's answers come on one of `i`, and wait in a RAM of its own under their ticket.

    Operations are `booked` and finish in the order of their tickets, and `finished` is the next.
    Then the RAMs are read side by side, a column a clock, into the result on `o`. `index` is that
    operation's, if the array shows its results.
    """

    booked: Any
    i: Any
    o: Any
    finished: Signal
    index: Signal

    def __init__(self, plan: FoldedTiming, result: data.StructLayout) -> None:
        self._plan = plan
        ticket = range(plan.capacity)
        shows = plan.core.queries and not plan.shows_beats
        self._note = data.StructLayout(
            {"tag": result["tag"].shape, "index": index_shape(plan.core) if shows else 0}
        )
        answer = {"answer": plan.spec.answer, "row": range(plan.turns), "ticket": ticket}
        answers = stream.Signature(data.StructLayout(answer), always_ready=True)
        members = {
            "booked": In(stream.Signature(extended(self._note, ticket=ticket), always_ready=True)),
            "i": In(answers).array(len(plan.stages)),
            "o": Out(stream.Signature(result)),
            "finished": Out(ticket),
            "index": Out(self._note["index"].shape),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, plan, last = Module(), self._plan, self.i[-1]
        finishes = last.valid & (last.payload.row == len(plan.stages[-1].fold.rows) - 1)
        m.d.comb += self.finished.eq(counter(m, plan.capacity, finishes, "finished")[0])

        moves = wire(m, self.o.ready | ~self.o.valid, "moves")
        pending = Signal(range(plan.capacity + 1), name="pending")
        row, fetched_all = counter(m, plan.turns, moves & (pending != 0), "row")
        ticket, _ = counter(m, plan.capacity, fetched_all, "ticket")
        m.d.sync += pending.eq(pending + finishes - fetched_all)
        arrived, arrived_row = pending != 0, row
        for clock in range(READ_LATENCY):
            earlier = Cat(arrived, arrived_row)
            arrived = Signal(name=f"fetched{clock}")
            arrived_row = Signal.like(row, name=f"row{clock}")
            with m.If(moves):
                m.d.sync += Cat(arrived, arrived_row).eq(earlier)

        booked = self.booked.payload
        places = max(plan.capacity, MIN_WORDS), booked.ticket, ticket
        note = _kept(
            m,
            self._note(booked.as_value()[: self._note.size]),
            self.booked.valid,
            *places,
            moves,
            "notes",
        )
        answers = []
        for number, (stage, given) in enumerate(zip(plan.stages, self.i, strict=True)):
            bits, word = (len(stage.fold.rows) - 1).bit_length(), given.payload
            places = (
                plan.capacity << bits,
                Cat(word.row[:bits], word.ticket),
                Cat(row[:bits], ticket),
            )
            answers.append(_kept(m, word.answer, given.valid, *places, moves, f"answers{number}"))

        result: Any = Signal(self.o.payload.shape(), reset_less=True)
        index = Signal.like(self.index, reset_less=True)
        m.d.comb += [self.o.payload.eq(result), self.index.eq(index)]
        with m.If(moves):
            m.d.sync += self.o.valid.eq(arrived & (arrived_row == plan.turns - 1))
            m.d.sync += [result.tag.eq(note.tag), index.eq(note.index)]
            self._judge(m, result, answers, arrived_row)
        for stage, answer in zip(plan.stages, answers, strict=True):
            _shift_in(m, result.x, stage.fold, answer.x, arrived_row, moves)
            if "findings" in result.shape().members:
                _shift_in(m, result.findings, stage.fold, answer.finding, arrived_row, moves)
        return m

    def _judge(self, m: Module, result: Any, answers: list[Any], row: Value) -> None:
        """Add a column's verdict from each fold. The first fold's first fault stands."""
        fault, remarks = Const(Status.OK), Mux(row == 0, 0, result.remarks)
        for stage, answer in reversed(list(zip(self._plan.stages, answers, strict=True))):
            fold, has_row = stage.fold, row < len(stage.fold.rows)
            remarks |= Mux(has_row, answer.remarks, 0)
            bits, name = len(answer.verdict), f"fault{fold.rows[0]}"
            earlier = Signal(bits + len(result.column), name=name, reset_less=True)
            found = Cat(Mux(has_row, answer.verdict, Status.OK)[:bits], row + fold.rows[0])
            own = Mux((row == 0) | gives_way(earlier[:bits], found[:bits]), found, earlier)
            m.d.sync += earlier.eq(own)
            is_last = fold.rows.stop == fold.columns
            fault = own if is_last else Mux(gives_way(own[:bits], fault[:bits]), fault, own)
        rank = [Signal(name="rank") for _ in range(len(answers[0].verdict) - len(result.status))]
        m.d.sync += [Cat(result.status, *rank, result.column).eq(fault), result.remarks.eq(remarks)]


def _kept(
    m: Module, word: Any, valid: Value, depth: int, to: Value, back: Value, moves: Value, name: str
) -> Any:
    write, read = pipelined_ram(m, word.shape(), depth, name)
    m.d.comb += [write.addr.eq(to), write.data.eq(word), write.en.eq(valid)]
    m.d.comb += [read.addr.eq(back), read.en.eq(moves)]
    return read.data


def _shift_in(m: Module, array: Any, fold: Fold, element: Any, row: Value, moves: Value) -> None:
    """Only row 0 can find the last result still waiting, so only its register hears of a stall."""
    own, has_row = [array[column] for column in fold.rows], row < len(fold.rows)
    with m.If(has_row & moves):
        m.d.sync += own[-1].eq(element)
    with m.If(has_row & (row != 0)):
        m.d.sync += Cat(own[:-1]).eq(Cat(own[1:]))
