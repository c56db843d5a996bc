"""The linear array of the paper's Figure 1."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....spec import Command, Status
from ....spec.bus import Bus
from ...cells.family import TASK
from ...payloads import request_layout, response_layout, row_layout
from ...primitives.pipeline import Taps, delayed, delayed_valid
from ...primitives.queues import Fifo
from ..array import has_room
from .pacer import Pacer
from .timing import LinearTiming


class LinearPlan(LinearTiming):
    """The linear array is a whole engine: with no factor to spoil, it needs no rollback."""

    buffered = True
    summary = "linear array"

    @property
    def cycles_per_row(self) -> float:
        return self.cycles_per_problem(Command.DOWNDATE, Bus(self.core).beats_per_row)

    @property
    def cycles_per_query(self) -> dict[Command, float]:
        return {}

    @property
    def longest_wait(self) -> int:
        return self.latency + self.longest_interval

    def build(self) -> "LinearArray":
        return LinearArray(self)


class LinearArray(wiring.Component):
    """A line of n processors that holds x, while R streams through it and U streams out.

    Column j passes through processor j, a clock behind column j - 1. Processor k makes rotation k
    when r_kk arrives, and hands it to the right. `spec.linear` describes the packets.

    Each request on `i` gets a response on `o`, `timing.latency` clocks later. The line never
    stalls: a request is accepted only if the queue of responses will have room for its own.
    `tasks` shows what each processor is doing, for measurement.
    """

    i: Any
    o: Any

    def __init__(self, timing: LinearTiming) -> None:
        self._timing = timing
        self._core = core = timing.core
        self.tasks = [Signal(TASK, name=f"task{j}") for j in range(core.n)]
        super().__init__(
            {
                "i": In(stream.Signature(request_layout(core))),
                "o": Out(stream.Signature(response_layout(core))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, core = Module(), self._core
        m.submodules.pacer = pacer = Pacer(self._timing)
        wiring.connect(m, wiring.flipped(self.i), pacer.i)

        entries = [delayed(m, pacer.x[j], j, f"skew{j}") for j in range(core.n)]
        duties = Taps(m, pacer.duty, "duty")
        for j, task in enumerate(self.tasks):
            duty = duties[j]
            m.d.comb += [
                task.opens.eq(duty.opens),
                task.solves.eq(duty.solves & (duty.row <= j)),
                task.rotates.eq(duty.rotates & (duty.row <= j)),
                task.diagonal.eq((duty.solves | duty.rotates) & (duty.row == j)),
                task.downdate.eq(duty.downdate),
            ]
        row, fault = self._gather(m, self._timing.line.build(m, entries, self.tasks))
        response, valid = self._judge(m, pacer, row, fault)
        m.d.comb += pacer.room.eq(self._queue(m, response, valid))
        return m

    def _gather(self, m: Module, answers: list[Any]) -> tuple[Any, Any]:
        """The row of U, deskewed, and its leftmost fault, at `line_latency`."""
        core = self._core
        row = Signal(row_layout(core))
        layout = data.StructLayout({"status": answers[0].verdict.shape(), "column": range(core.n)})
        fault = Signal(layout)
        for j, answer in enumerate(answers):
            m.d.comb += row[j].eq(delayed(m, answer.x, core.n - j, f"deskew{j}"))
            left, fault = fault, Signal(layout, name=f"fault{j}", reset_less=True)
            m.d.sync += fault.eq(left)
            with m.If((left.status == Status.OK) & (answer.verdict != Status.OK)):
                m.d.sync += [fault.status.eq(answer.verdict), fault.column.eq(j)]
        return row, fault

    def _judge(self, m: Module, pacer: Pacer, row: Any, fault: Any) -> tuple[Any, Value]:
        """The response, in which a problem's first fault stands until the next problem."""
        duty, clocks = pacer.duty, self._timing.line_latency
        valid = delayed_valid(m, pacer.issued, clocks, "issued")
        opens, is_row = delayed(m, Cat(duty.opens, duty.solves | duty.rotates), clocks, "kind")
        layout: data.StructLayout = fault.shape()
        earlier, standing = Signal(layout), Signal(layout)
        m.d.comb += standing.eq(fault)
        with m.If(~opens & (earlier.status != Status.OK)):
            m.d.comb += standing.eq(earlier)
        m.d.sync += earlier.eq(standing)

        response = Signal(response_layout(self._core))
        with m.If(~opens & ~is_row):
            m.d.comb += response.status.eq(Status.BAD_COMMAND)
        with m.Elif(standing.status != Status.OK):
            m.d.comb += [response.status.eq(standing.status), response.column.eq(standing.column)]
        with m.Else():
            m.d.comb += response.x.eq(row)
        return response, valid

    def _queue(self, m: Module, response: Any, valid: Value) -> Value:
        """Offer responses on `o`. Return whether there is room for another request's."""
        depth = self._timing.most_in_flight + 1
        m.submodules.queue = queue = Fifo(response.shape(), depth)
        m.d.comb += [queue.i.payload.eq(response), queue.i.valid.eq(valid)]
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        return has_room(m, depth, self.i.valid & self.i.ready, self.o.valid & self.o.ready)
