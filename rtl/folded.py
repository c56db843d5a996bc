"""The folded array: one row of P cells does the work of the whole triangle, with R in RAM.

Cell p serves the columns j with j mod P = p. An operation is a packet of beats, P columns each,
that goes round once for each row of R and gets shorter as its columns are used up. Several
operations go round together, which keeps the cells busy while each waits for its rotation.
"""

from dataclasses import replace
from itertools import accumulate
from math import ceil
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory

from ..spec import Core
from .arithmetic import fabric_product
from .array import FactorArray, action_for, has_room
from .cell_spec import CellSpec
from .gather import Gather
from .pipeline import Taps, delayed, delayed_valid, register
from .queues import Fifo
from .row import cell_row
from .storage import Words
from .streams import copied

# The clock at which each thing is ready, from a beat's being chosen.
_CHOSEN = 1
_SCHEDULED = 2
_PIVOT = 3

_THRIFTY_WIDTH = 16  # up to here, one processor then fits the eight DSP blocks of an iCE40 UP5K
_COVER = 1.25  # beats going round, over clocks in a round, on average


class FoldedPlan:
    """The cells and clocks of a folded array, which can be known without building it."""

    def __init__(self, core: Core, banks: int) -> None:
        assert core.cells is not None
        self.cells, self.groups = core.cells, ceil(core.columns / core.cells)
        self.beats = [self.groups - step // self.cells for step in range(core.columns)]
        self.spec = replace(
            CellSpec.of(core),
            storage=Words.of(banks * core.columns),
            entry_storage=Words.of(banks * sum(self.beats)),
            thrifty=core.width <= _THRIFTY_WIDTH,
        )
        self.returned = _PIVOT + self.spec.latency + self.cells
        self.round = self.returned + Fifo.LATENCY
        self.capacity = ceil(_COVER * self.round * core.columns / sum(self.beats))

        # A packet's first beat waits a clock more each time that the one before it is dropped.
        rounds = (core.columns - 1) * self.round + self.groups - 1
        last_answer = _PIVOT + self.spec.answer_clock
        self.latency = 1 + rounds + last_answer + Gather.latency(core.columns)
        self.spacing = Gather.interval(core.columns)
        self.cycles_per_operation = float(max(sum(self.beats), self.spacing))


class FoldedArray(FactorArray):
    """The same bits as the triangular array, from one boundary cell and P internal cells."""

    def __init__(self, core: Core, banks: int, tag: data.Layout) -> None:
        super().__init__(core, banks, tag)
        self.plan = plan = self._plan()
        operation = self.i.payload.shape().members
        self.header = data.StructLayout(
            {name: operation[name] for name in ("command", "index", "fresh", "source", "target")}
            | {
                "tag": tag,
                "ticket": range(plan.capacity),
                "step": range(core.columns),  # the row of R, or the norm, that this round is for
                "group": range(plan.groups),
            }
        )
        self.beat = data.StructLayout(
            {
                "header": self.header,
                "samples": data.ArrayLayout(plan.spec.sample, plan.cells),
                "minus_gain": signed(core.width) if plan.spec.gain else 0,
            }
        )
        self.ring = Fifo(self.beat, plan.capacity * plan.groups)

    def _plan(self) -> FoldedPlan:
        return FoldedPlan(self.core, self.banks)

    def elaborate(self, platform: Any) -> Module:
        m, core, plan = Module(), self.core, self.plan
        m.submodules.ring = ring = self.ring
        m.submodules.gather = gather = Gather(core, plan.spec, plan.capacity, self.tag)
        valid, beat = self._choose(m, ring.o)
        valid = delayed_valid(m, valid, _SCHEDULED - _CHOSEN, "scheduled")
        beat = Taps(m, beat, "beat", _CHOSEN)
        schedule = self._schedule(m, beat[_CHOSEN].header.step)
        boundary, samples = self._cells(m, valid, beat, schedule)

        # Each round ends one column, whose answer waits for the others in `gather`.
        header, row = beat[_SCHEDULED].header, schedule
        first, final = header.group == row.first_group, header.step == core.columns - 1
        used_up = final | (first & (row.lane == plan.cells - 1))
        to_answer = _PIVOT + plan.spec.answer_clock - _SCHEDULED
        place = gather.i.payload
        known = Cat(header.tag, header.ticket, header.step)
        m.d.comb += [
            Cat(place.tag, place.ticket, place.column).eq(delayed(m, known, to_answer, "place")),
            place.answer.eq(boundary.answer),
        ]
        m.d.comb += gather.i.valid.eq(delayed_valid(m, valid & first, to_answer, "answering"))

        to_ring = plan.returned - _SCHEDULED
        header = delayed(m, header, to_ring, "header")
        m.d.comb += copied(ring.i.payload.header, header, step=header.step + 1)
        m.d.comb += [
            ring.i.payload.samples.eq(Cat(samples)),
            ring.i.valid.eq(delayed_valid(m, valid & ~used_up, to_ring, "returning")),
        ]
        if plan.spec.gain:
            gain = delayed(m, boundary.minus_gain_out, plan.cells, "minus_gain")
            m.d.comb += ring.i.payload.minus_gain.eq(gain)
        wiring.connect(m, gather.o, wiring.flipped(self.o))
        return m

    def _choose(self, m: Module, ring: Any) -> tuple[Value, Any]:
        """The next beat: from the ring, or between packets from a new operation that has room."""
        plan, operation = self.plan, self.i.payload
        valid, beat = Signal(name="chosen_valid"), Signal(self.beat, name="chosen", reset_less=True)
        admitting = Signal()
        mid_packet = Signal()
        ticket = Signal(range(plan.capacity))
        group = Signal(range(plan.groups))
        admitted = admitting & (group == plan.groups - 1)
        room = has_room(m, plan.capacity, admitted, self.o.valid & self.o.ready)
        m.d.comb += [self.i.ready.eq(admitted | ~self.i.valid), ring.ready.eq(~admitting)]

        with m.If(admitting):
            m.d.sync += [valid.eq(1), group.eq(group + 1)]
            m.d.sync += copied(beat.header, operation, ticket=ticket, step=0, group=group)
            m.d.sync += beat.minus_gain.eq(-1 << plan.spec.precision.magnitude)
            for lane in range(plan.cells):
                columns = range(lane, self.core.columns, plan.cells)
                x = Array(Value.cast(operation.x[j]) for j in columns)[group]
                m.d.sync += [beat.samples[lane].x.eq(x), beat.samples[lane].overflow.eq(0)]
            with m.If(admitted):
                following = Mux(ticket == plan.capacity - 1, 0, ticket + 1)
                m.d.sync += [admitting.eq(0), group.eq(0), ticket.eq(following)]
        with m.Else():
            unfinished = Mux(ring.valid, ring.payload.header.group != plan.groups - 1, mid_packet)
            m.d.sync += [
                valid.eq(ring.valid),
                beat.eq(ring.payload),
                mid_packet.eq(unfinished),
                admitting.eq(self.i.valid & room & ~unfinished),
            ]
        return valid, beat

    def _schedule(self, m: Module, step: Value) -> Any:
        """Where a step's pivot is, and where its row of R is stored, a clock later."""
        plan = self.plan
        layout = data.StructLayout(
            {
                "first_group": range(plan.groups),
                "lane": range(plan.cells),
                "word": range(sum(plan.beats)),
            }
        )
        rows: list[Any] = [
            # `word` is where group 0 would be, if the row were not cut short.
            {"first_group": k // plan.cells, "lane": k % plan.cells, "word": end - plan.groups}
            for k, end in enumerate(accumulate(plan.beats))
        ]
        m.submodules.schedule = memory = Memory(shape=layout, depth=len(rows), init=rows)
        port = memory.read_port()
        m.d.comb += port.addr.eq(step)
        return port.data

    def _cells(self, m: Module, valid: Value, beat: Taps, schedule: Any) -> tuple[Any, list[Any]]:
        """Put a beat through the cells. Return the boundary cell, and x' at `plan.returned`.

        The boundary cell is given the same pivot with every beat of a packet, and stores its result
        only with the last. So it makes the rotation afresh for each beat, and nothing holds one.
        """
        core, plan, spec = self.core, self.plan, self.plan.spec
        header = beat[_SCHEDULED].header
        pivot = Signal(spec.sample, reset_less=True)
        with m.If(valid & (header.group == schedule.first_group)):
            m.d.sync += pivot.eq(beat[_SCHEDULED].samples[schedule.lane])

        def access(storage: Any, word: Value, write: Value, name: str) -> Any:
            made = Signal(storage.access, name=name, reset_less=True)
            base = fabric_product(word, Const(self.banks))
            addresses = {"source": base + header.source, "target": base + header.target}
            m.d.sync += copied(made, header, write=write, **addresses)
            return made

        last = header.group == plan.groups - 1
        word = schedule.word + header.group
        entries = access(spec.entry_storage, word, valid, "entry_access")
        skewed = [
            delayed(m, beat[_PIVOT].samples[lane], lane + 1, f"skew{lane}")
            for lane in range(plan.cells)
        ]
        boundary, outputs = cell_row(m, spec, skewed, entries, "row")
        norm = header.step >= core.n
        action = action_for(header.command, header.index == Mux(norm, core.n, header.step))
        m.d.comb += [
            boundary.i.eq(pivot),
            boundary.action.eq(register(m, action, "action")),
            boundary.access.eq(access(spec.storage, header.step, valid & last, "access")),
        ]
        if spec.gain:
            m.d.comb += [
                boundary.norm.eq(register(m, norm, "norm")),
                boundary.minus_gain.eq(beat[_PIVOT].minus_gain),
            ]
        return boundary, [
            delayed(m, output, plan.cells - 1 - lane, f"deskew{lane}")
            for lane, output in enumerate(outputs)
        ]
