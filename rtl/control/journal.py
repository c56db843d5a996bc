"""The commands since the last safe checkpoint, kept so that they can be issued again."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..payloads import extended
from ..primitives.queues import read_out
from ..primitives.ram import READ_LATENCY, pipelined_ram

READY_SLACK = 2
"""Entries that stay unused because `i.ready` is a register, and so a clock out of date."""


def entry_layout(request: data.StructLayout) -> data.StructLayout:
    """A request as it is issued.

    `marker`: take a snapshot before it. `answered`: a replay, whose response has already gone.
    `blamed`: the replay of the command that caused the rollback.
    """
    return extended(request, marker=1, answered=1, blamed=1)


class Journal(wiring.Component):
    """A ring of `depth` requests, a power of two, issued in order at one a clock.

    One marker is under way at a time. `commit` says that it came back with no fault before it,
    which frees the entries before it. `retire` counts a response. `rollback` blames the first
    command without one, and issues everything again from the safe checkpoint. The next marker
    follows the blamed command, so a replay never meets more than one of those.
    """

    LATENCY = 1 + READ_LATENCY

    i: Any
    o: Any
    commit: Signal
    retire: Signal
    rollback: Signal

    def __init__(self, request: data.StructLayout, depth: int) -> None:
        self.request, self.depth = request, depth
        self.written, self.issued, self.retired, self.pending, self.safe = (
            Signal(range(depth), name=name)
            for name in ("written", "issued", "retired", "pending", "safe")
        )
        streams = {
            "i": In(stream.Signature(request)),
            "o": Out(stream.Signature(entry_layout(request))),
        }
        super().__init__(streams | dict.fromkeys(("commit", "retire", "rollback"), In(1)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        write, read = pipelined_ram(m, self.request.size, self.depth, "entries")
        held = (self.written - self.safe)[: len(self.written)]
        m.d.sync += self.i.ready.eq(held < self.depth - READY_SLACK)
        m.d.comb += [
            write.addr.eq(self.written),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & self.i.ready),
            read.addr.eq(self.issued),
        ]
        with m.If(write.en):
            m.d.sync += self.written.eq(self.written + 1)
        with m.If(self.retire):
            m.d.sync += self.retired.eq(self.retired + 1)

        waiting = self.issued != self.written
        request = Value.cast(self.o.payload)[: self.request.size]
        read_out(m, read, waiting, self.o, request, flush=self.rollback)
        with m.If(waiting & self.o.ready):
            m.d.sync += self.issued.eq(self.issued + 1)
        self._flag(m)
        with m.If(self.rollback):
            m.d.sync += self.issued.eq(self.safe)
        return m

    def _flag(self, m: Module) -> None:
        """Flag each entry as it leaves, which keeps these comparisons off the RAM's address."""
        entry, leaves = self.o.payload, self.o.valid & self.o.ready
        position = Signal(range(self.depth))
        replaying = Signal()
        marker_wanted = Signal(init=1)
        at_blame = Signal()
        m.d.comb += [
            entry.marker.eq(marker_wanted),
            entry.answered.eq(replaying & ~at_blame),
            entry.blamed.eq(replaying & at_blame),
        ]
        with m.If(leaves):
            following = (position + 1)[: len(position)]
            m.d.sync += [position.eq(following), at_blame.eq(following == self.retired)]
            with m.If(marker_wanted):
                m.d.sync += [self.pending.eq(position), marker_wanted.eq(0)]
            with m.If(entry.blamed):
                m.d.sync += [replaying.eq(0), marker_wanted.eq(1)]
        with m.If(self.commit):
            m.d.sync += [self.safe.eq(self.pending), marker_wanted.eq(1)]
        with m.If(self.rollback):
            m.d.sync += [
                position.eq(self.safe),
                at_blame.eq(self.safe == self.retired),
                replaying.eq(1),
                marker_wanted.eq(0),
            ]
