"""The folded array: one row of P cells does the work of the whole triangle, with R in RAM.

Cell p serves the columns j with j mod P = p. An operation is a packet of beats, P columns each,
that goes round once for each row of R and gets shorter as its columns are used up. Several
operations go round together, which keeps the cells busy while each waits for its rotation.

This file decides which beat goes next. Only headers pass through its ring, and they run ahead of
their x, so that queueing adds no clock to a round when the cells are free.
"""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ...payloads import copied
from ...primitives.pipeline import Taps, delayed, delayed_valid
from ...primitives.queues import Fifo
from ...primitives.storage import RamStorage
from ..array import FactorArray, has_room
from ..interlock import Interlock
from .gather import Gather
from .row import Schedule, folded_row
from .timing import ADDRESSED, CHOSEN, FoldedTiming


class FoldedPlan(FoldedTiming):
    def build(self, tag: data.Layout) -> "FoldedArray":
        return FoldedArray(self, tag)


class FoldedArray(FactorArray):
    """The same bits as the triangular array, from one boundary cell and P internal cells."""

    def __init__(self, plan: FoldedTiming, tag: data.Layout) -> None:
        super().__init__(plan.core, plan.banks, tag, **plan.query_ports(tag))
        self.plan = plan
        self.header = plan.header(self.i.payload.shape())
        self.ring = Fifo(self.header, plan.capacity * plan.groups)

    def elaborate(self, platform: Any) -> Module:
        m, core, plan = Module(), self.core, self.plan
        m.submodules.ring = self.ring
        m.submodules.gather = gather = Gather(
            core, plan.spec, plan.capacity, self.o.payload.shape()
        )
        valid, header, x = self._choose(m)
        samples, carried = self._take_in(m, valid, header, x)
        valid = delayed_valid(m, valid, plan.intake + ADDRESSED - CHOSEN, "addressed")
        header = delayed(m, header, plan.intake, "taken_in")
        headers = Taps(m, header, "header", CHOSEN)
        header = headers[ADDRESSED]
        first = self._begins_packet(m, valid, header, "first")
        returns, following = self._requeue(m, valid, first, header)
        leads = self._begins_packet(m, returns, following, "leads")
        answer = self._cells(
            m, Schedule(headers, samples, carried, valid, first, returns, following, leads)
        )

        # Each round ends one column, whose answer waits for the others in `gather`.
        place, to_answer = gather.i.payload, plan.answered - ADDRESSED
        known = Cat(header.tag, header.ticket, header.step)
        m.d.comb += [
            Cat(place.tag, place.ticket, place.column).eq(delayed(m, known, to_answer, "place")),
            place.answer.eq(answer),
        ]
        m.d.comb += gather.i.valid.eq(delayed_valid(m, first, to_answer, "answering"))
        wiring.connect(m, gather.o, wiring.flipped(self.o))
        return m

    def _cells(self, m: Module, beats: Schedule) -> Any:
        answer, returned = folded_row(m, self.plan, beats)
        if self.core.queries:
            self._show(m, beats, returned)
        return answer

    def _show(self, m: Module, beats: Schedule, returned: Any) -> None:
        clocks = self.plan.returned - self.plan.requeued
        header = delayed(m, beats.following, clocks, "shown_header")
        entries = Cat(sample.x for sample in returned)
        m.d.comb += self.shown.valid.eq(delayed_valid(m, beats.returns, clocks, "showing"))
        m.d.comb += copied(self.shown.payload, header, x=entries, row=header.step - 1)

    def _choose(self, m: Module) -> tuple[Value, Any, Any]:
        """The next beat: from the ring, or between packets from a new operation that has room.

        Returns whether there is one, its header, and its x if it is new.
        """
        plan, operation, ring = self.plan, self.i.payload, self.ring.o
        valid = Signal(name="chosen_valid")
        header: Any = Signal(self.header, name="chosen", reset_less=True)
        x: Any = Signal(data.ArrayLayout(plan.spec.entry, plan.lanes), reset_less=True)
        admitting = Signal()
        ticket = Signal(range(plan.capacity))
        group = Signal(range(plan.groups))
        admitted = admitting & (group == plan.groups - 1)
        room = has_room(m, plan.capacity, admitted, self.o.valid & self.o.ready)
        # A row of R is free again a loop after a packet's last beat, in whichever bank.
        ends = valid & (header.group == plan.groups - 1)
        interlock = Interlock(m, plan.spec.loop, ends, header.step)
        waits = ring.valid & interlock.blocks(ring.payload.step)
        m.d.comb += [self.i.ready.eq(admitted | ~self.i.valid), ring.ready.eq(~admitting & ~waits)]

        for lane in range(plan.lanes):
            columns = range(lane, self.core.columns, plan.lanes)
            m.d.sync += x[lane].eq(Array(Value.cast(operation.x[j]) for j in columns)[group])
        with m.If(admitting):
            m.d.sync += [valid.eq(1), group.eq(group + 1)]
            m.d.sync += copied(header, operation, ticket=ticket, step=0, group=group)
            with m.If(admitted):
                following = Mux(ticket == plan.capacity - 1, 0, ticket + 1)
                m.d.sync += [admitting.eq(0), group.eq(0), ticket.eq(following)]
        with m.Else():
            # A packet enters the ring without a gap, and so leaves it without one.
            unfinished = ring.valid & ~waits & (ring.payload.group != plan.groups - 1)
            m.d.sync += [
                valid.eq(ring.valid & ~waits),
                header.eq(ring.payload),
                admitting.eq(self.i.valid & room & ~unfinished & ~interlock.blocks(0)),
            ]
        return valid, header, x

    def _take_in(self, m: Module, valid: Value, header: Any, x: Any) -> tuple[Any, Any]:
        """Every beat waits for the family's intake, and returns to the ring as much the sooner."""
        storage = RamStorage.of(self.banks)
        access: Any = Signal(storage.access, name="intake_access")
        last_new = (header.step == 0) & (header.group == self.plan.groups - 1)
        m.d.comb += copied(access, header, write=valid & last_new)
        return self.plan.family.intake(m, x, header.command, storage, access)

    def _begins_packet(self, m: Module, valid: Value, header: Any, name: str) -> Value:
        between = Signal(init=1, name=f"{name}_is_next")
        with m.If(valid):
            m.d.sync += between.eq(header.group == self.plan.groups - 1)
        return valid & between

    def _requeue(self, m: Module, valid: Value, first: Value, header: Any) -> tuple[Value, Any]:
        """Put a beat back in the ring for the next step, unless it is used up.

        Returns whether one goes round again, and its header, at `plan.requeued`.
        """
        plan, ring = self.plan, self.ring.i
        ends_group = header.step.matches(*range(plan.lanes - 1, self.core.columns, plan.lanes))
        used_up = (header.step == self.core.columns - 1) | (first & ends_group)
        clocks = plan.requeued - ADDRESSED - plan.intake
        header = delayed(m, header, clocks, "requeued")
        m.d.comb += copied(ring.payload, header, step=header.step + 1)
        m.d.comb += ring.valid.eq(delayed_valid(m, valid & ~used_up, clocks, "returning"))
        due = delayed_valid(m, ring.valid, plan.intake, "due")
        return due, delayed(m, ring.payload, plan.intake, "due_header")
