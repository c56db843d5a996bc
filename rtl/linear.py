"""The linear array of the paper's Figure 1."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec import Core, Status
from .array import has_room
from .cell_spec import CellSpec
from .linear_linpack import LinpackProcessor
from .linear_processor import OPERATION, RotationProcessor, rotation_latency
from .linear_sequencer import Sequencer
from .linear_timing import line_latency, linpack_spec, most_in_flight, processor_latency
from .pipeline import Taps, delayed, delayed_valid
from .queues import Fifo
from .streams import request_layout, response_layout, row_layout


class LinearArray(wiring.Component):
    """A line of n processors that holds x, while R streams through it and U streams out.

    Column j passes through processor j, a clock behind column j - 1. Processor k makes rotation k
    when r_kk arrives, and hands it to the right. `spec.linear` describes the packets.

    Each request on `i` gets a response on `o`, `linear_timing.latency` clocks later. The line never
    stalls: a request is accepted only if the queue of responses will have room for its own.
    `operations` shows what each processor is doing, for measurement.
    """

    i: Any
    o: Any

    def __init__(self, core: Core) -> None:
        self._core = core
        self.operations = [Signal(OPERATION, name=f"operation{j}") for j in range(core.n)]
        super().__init__(
            {
                "i": In(stream.Signature(request_layout(core))),
                "o": Out(stream.Signature(response_layout(core))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, core = Module(), self._core
        m.submodules.sequencer = sequencer = Sequencer(core)
        wiring.connect(m, wiring.flipped(self.i), sequencer.i)

        entries = [delayed(m, sequencer.x[j], j, f"skew{j}") for j in range(core.n)]
        orders = Taps(m, sequencer.order, "order")
        for j, operation in enumerate(self.operations):
            order = orders[j]
            m.d.comb += [
                operation.opens.eq(order.opens),
                operation.solves.eq(order.solves & (order.row <= j)),
                operation.rotates.eq(order.rotates & (order.row <= j)),
                operation.diagonal.eq((order.solves | order.rotates) & (order.row == j)),
                operation.downdate.eq(order.downdate),
            ]
        row, fault = self._gather(m, self._line(m, entries))
        response, valid = self._judge(m, sequencer, row, fault)
        m.d.comb += sequencer.room.eq(self._queue(m, response, valid))
        return m

    def _line(self, m: Module, entries: list[Any]) -> list[Any]:
        """Each processor's answer, `processor_latency` clocks after its entry.

        Algorithm A has no update, so on its arrays each processor has a twin that downdates.
        """
        core, spec, linpack = self._core, CellSpec.of(self._core), linpack_spec(self._core)
        padding = processor_latency(core) - rotation_latency(spec)
        answers, lefts = [], {}
        for j, (entry, operation) in enumerate(zip(entries, self.operations, strict=True)):
            first, last = j == 0, j == core.n - 1
            twins: dict[str, Any] = {"processor": RotationProcessor(spec, first=first, last=last)}
            if linpack:
                twins["downdater"] = LinpackProcessor(linpack, spec.answer, first=first)
            for kind, processor in twins.items():
                m.submodules[f"{kind}{j}"] = processor
                m.d.comb += processor.i.eq(entry)
                with m.If(operation.downdate == (kind == "downdater") if linpack else 1):
                    m.d.comb += processor.operation.eq(operation)
                if not first:
                    m.d.comb += processor.left.eq(lefts[kind].right)
            lefts = twins
            answer = delayed(m, twins["processor"].o, padding, f"padding{j}")
            if linpack:
                answer = spec.answer(answer.as_value() | twins["downdater"].o.as_value())
            answers.append(answer)
        return answers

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

    def _judge(self, m: Module, sequencer: Sequencer, row: Any, fault: Any) -> tuple[Any, Value]:
        """The response, in which a problem's first fault stands until the next problem."""
        order, clocks = sequencer.order, line_latency(self._core)
        valid = delayed_valid(m, sequencer.issued, clocks, "issued")
        opens, is_row = delayed(m, Cat(order.opens, order.solves | order.rotates), clocks, "kind")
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
        depth = most_in_flight(self._core) + 1
        m.submodules.queue = queue = Fifo(response.shape(), depth)
        m.d.comb += [queue.i.payload.eq(response), queue.i.valid.eq(valid)]
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        return has_room(m, depth, self.i.valid & self.i.ready, self.o.valid & self.o.ready)
