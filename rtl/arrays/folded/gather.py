"""Collects the folded array's answers, which come a column at a time, into whole results."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....spec import Core, Status
from ...cells.family import RowSpec
from ...payloads import shifted_in
from ...primitives.pipeline import register
from ...primitives.ram import pipelined_ram


class Gather(wiring.Component):
    """Operations hold tickets 0 to `tickets` - 1 in turn, and finish in that order.

    When an operation's last column has come on `i`, its columns are read back one a clock and its
    result appears on `o`, `latency` clocks later.
    """

    i: Any
    o: Any

    @staticmethod
    def interval(columns: int) -> int:
        """The fewest clocks between two results."""
        return columns + 3

    @staticmethod
    def latency(columns: int) -> int:
        return Gather.interval(columns) + 1

    def __init__(self, core: Core, spec: RowSpec, tickets: int, result: data.StructLayout) -> None:
        self.columns, self.tickets = core.columns, tickets
        self.word = data.StructLayout({"answer": spec.answer, "tag": result.members["tag"]})
        place = {"ticket": range(tickets), "column": range(core.columns)}
        members = {
            "i": In(
                stream.Signature(data.StructLayout(self.word.members | place), always_ready=True)
            ),
            "o": Out(stream.Signature(result)),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, given, last = Module(), self.i.payload, self.columns - 1
        write, read = pipelined_ram(m, self.word, self.tickets << len(given.column), "answers")
        ticket = Signal(range(self.tickets))
        column = Signal(range(self.columns))
        m.d.comb += [
            write.addr.eq(Cat(given.column, given.ticket)),
            write.data.eq(Cat(given.answer, given.tag)),
            write.en.eq(self.i.valid),
            read.addr.eq(Cat(column, ticket)),
        ]

        finished = Signal(range(self.tickets + 1))
        busy = Signal()
        reading = Signal()
        fetched = Signal()
        arrived = Signal()
        leaves = self.o.valid & self.o.ready
        starts = (finished != 0) & (~busy | leaves)
        m.d.sync += [
            finished.eq(finished + (self.i.valid & (given.column == last)) - starts),
            busy.eq(starts | (busy & ~leaves)),
            reading.eq(starts | (reading & (column != last))),
            fetched.eq(reading),
            arrived.eq(fetched),
            self.o.valid.eq((arrived & ~fetched) | (self.o.valid & ~leaves)),
        ]
        with m.If(reading):
            m.d.sync += column.eq(Mux(column == last, 0, column + 1))
            with m.If(column == last):
                m.d.sync += ticket.eq(Mux(ticket == self.tickets - 1, 0, ticket + 1))

        word = read.data
        result: Any = Signal(self.o.payload.shape(), reset_less=True)
        column_arrived = register(m, register(m, column, "column_fetched"), "column_arrived")
        m.d.comb += self.o.payload.eq(result)
        with m.If(arrived):
            remarks = Mux(column_arrived == 0, 0, result.remarks)
            m.d.sync += [
                result.remarks.eq(remarks | word.answer.remarks.as_value()),
                shifted_in(result.x, word.answer.x),
                result.tag.eq(word.tag),
            ]
            if "findings" in result.shape().members:
                m.d.sync += shifted_in(result.findings, word.answer.finding)
            with m.If((column_arrived == 0) | (result.status == Status.OK)):
                m.d.sync += [
                    result.status.eq(word.answer.verdict),
                    result.column.eq(column_arrived),
                ]
        return m
