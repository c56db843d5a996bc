"""Checkpoints by renaming: which bank of RAM holds the current version of each factor."""

from typing import Any

from amaranth import Array, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

SLOTS = 3  # the safe version, the pending one and the one being changed
_EMPTY = 3


class Versions(wiring.Component):
    """Gives each of `count` things SLOTS banks, and never lets a checkpoint be overwritten.

    A checkpoint is only a copy of the table of slots, so it takes one clock however many things
    there are. While `use` is high, an operation reads thing `reads` and writes thing `writes`; with
    `snapshot`, the state before it becomes the pending checkpoint. The banks, and `fresh` for a
    thing not yet written, follow one clock later and hold until the next use. `commit` makes the
    pending checkpoint the safe one, and `rollback` returns to the safe one.
    """

    use: Signal
    snapshot: Signal
    reads: Signal
    writes: Signal
    commit: Signal
    rollback: Signal
    fresh: Signal
    source: Signal
    target: Signal

    def __init__(self, count: int) -> None:
        self.count = count
        self.live, self.pending, self.safe = (
            [Signal(2, name=f"{table}{thing}", init=_EMPTY) for thing in range(count)]
            for table in ("live", "pending", "safe")
        )
        inputs = dict.fromkeys(("use", "snapshot", "commit", "rollback"), In(1))
        things = dict.fromkeys(("reads", "writes"), In(range(count)))
        banks = dict.fromkeys(("source", "target"), Out(range(count * SLOTS)))
        super().__init__(inputs | things | banks | {"fresh": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sources, targets = [], []
        for thing, (live, pending, safe) in enumerate(
            zip(self.live, self.pending, self.safe, strict=True)
        ):
            kept = Mux(self.snapshot, live, pending)
            free = Signal(2, name=f"free{thing}")
            m.d.comb += free.eq(
                Mux((kept != 0) & (safe != 0), 0, Mux((kept != 1) & (safe != 1), 1, 2))
            )
            banks = Array(Const(thing * SLOTS + slot % SLOTS) for slot in range(SLOTS + 1))
            sources.append(banks[live])
            targets.append(banks[free])

            with m.If(self.rollback):
                m.d.sync += [live.eq(safe), pending.eq(safe)]
            with m.Elif(self.use):
                m.d.sync += pending.eq(kept)
                with m.If(self.writes == thing):
                    m.d.sync += live.eq(free)
            with m.If(self.commit):
                m.d.sync += safe.eq(pending)

        with m.If(self.use):
            m.d.sync += [
                self.fresh.eq(Array(self.live)[self.reads] == _EMPTY),
                self.source.eq(Array(sources)[self.reads]),
                self.target.eq(Array(targets)[self.writes]),
            ]
        return m
