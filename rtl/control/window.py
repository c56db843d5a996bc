"""The sliding window: remembers samples, downdates the oldest, and rebuilds the factor.

Each channel has three factors. The *live* one is updated and downdated. The *shadow* starts from
the *prior* and takes updates alone; when it holds a whole window the two change places, which
flushes every rounding error and every sample that could not be downdated.
"""

from typing import Any

from amaranth import Array, Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from ...spec import Command, Core
from ...spec.precision import jam_limit
from ..cells.family import Family
from ..payloads import INVALID, command_is, copied, row_layout
from ..primitives.pipeline import Taps, drive, register
from ..primitives.ram import pipelined_ram, ram
from .sequencer import LONE_STEP, Sequencer
from .versions import SLOTS, Versions

_PRIOR = 2  # factors 0 and 1 take turns at being live

# The clock at which each thing is ready, from a command's arrival.
_STATE = 3
_ADDRESSES = 4
_OLDEST = 6


class WindowSequencer(Sequencer):
    """A sequencer for `core.window`: a command every STEPS clocks, or a query every clock.

    Its own state has checkpoints like the factors', so a rollback undoes the samples behind a
    refused one too. The sample RAM is longer than the window by `replay`, the most commands that
    can be undone, so that those never overwrite a sample that is wanted again.
    """

    FACTORS = 3
    STEPS = 3
    """A sample is two steps on the live factor and one on the shadow."""
    CHAINED = 2
    FLAGS = tuple(LONE_STEP)

    @staticmethod
    def latency(family: Family) -> int:
        return _OLDEST + family.expiry_latency + 2

    def __init__(self, core: Core, family: Family, replay: int, request: data.StructLayout) -> None:
        super().__init__(core, family, replay, request)
        assert core.window is not None
        self.length, self.ring = core.window, core.window + replay
        self.state = data.StructLayout(
            {
                "head": range(self.ring),
                "phase": range(self.length),  # samples in the shadow
                "refusals": range(jam_limit(core)),  # in a row
                "full": 1,
                "stale": 1,
                "live": 1,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, latency = Module(), self.latency(self.family)
        # Bit t is set t + 1 moves after a command was taken.
        occupied = Signal(latency + self.STEPS - 2)
        order, busy = self.i.payload, occupied[: self.STEPS - 1]
        taken = self.i.valid & self.i.ready
        channel = writes = Mux(order.command == INVALID, 0, order.channel)
        if self.core.queries:
            # A query leaves the state in its bank, and renames a spare thing. So none waits for it.
            asks = self._asks(order)
            writes = Mux(asks, self.core.channels, channel)
            asked = Signal(len(busy), reset_less=True)
            with m.If(self.o.ready):
                m.d.sync += asked.eq(Cat(asks, asked))
            busy &= ~asked
        m.d.comb += self.i.ready.eq(self.o.ready & ~busy.any())
        with m.If(self.rollback):
            m.d.sync += occupied.eq(0)
        with m.Elif(self.o.ready):
            m.d.sync += occupied.eq(Cat(taken, occupied))

        m.submodules.versions = versions = Versions(self.core.channels + self.core.queries)
        m.d.comb += [
            versions.use.eq(taken),
            versions.snapshot.eq(order.marker),
            versions.reads.eq(channel),
            versions.writes.eq(writes),
            versions.commit.eq(self.commit),
            versions.rollback.eq(self.rollback),
        ]
        stages = Module()
        steps = self._stages(stages, versions, Taps(stages, channel, "channel"), Cat(0, occupied))
        drive(stages, self.o.payload, steps.payload, "step")
        with m.If(self.rollback):
            m.d.sync += self.o.valid.eq(0)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(steps.valid)
        m.submodules.stages = EnableInserter(self.o.ready)(stages)
        return m

    def _asks(self, order: Any) -> Value:
        return command_is(self.core, order.command, lambda rule: rule.query)

    def _stages(self, m: Module, versions: Versions, channel: Taps, at: Value) -> Any:
        """Everything that moves with `o.ready`. `at[t]` is high when a command is at clock t."""
        orders = Taps(m, self.i.payload, "order")
        write, read = ram(m, self.state, self.core.channels * SLOTS, "states")
        # The banks hold until the next command is taken: STEPS clocks on, but for a query.
        fresh, writes = versions.fresh, at[_STATE]
        if self.core.queries:
            fresh, writes = register(m, fresh, "fresh"), writes & ~self._asks(orders[_STATE])
        before = register(m, self.state(Mux(fresh, 0, read.data)), "before")
        after = self._next_state(m, orders[_STATE], before)
        m.d.comb += [
            read.addr.eq(versions.source),
            write.addr.eq(versions.target),
            write.data.eq(after),
            write.en.eq(writes),
        ]

        oldest = self._oldest(m, orders, channel, before.head, at)
        last = self.latency(self.family) - 2
        held = {
            "order": orders[last],
            "channel": channel[last],
            "before": Taps(m, before, "before", _STATE)[last],
            "stale": Taps(m, after.stale, "stale", _STATE)[last],
            "oldest": oldest,
        }
        for name, value in held.items():
            held[name] = Signal(value.shape(), name=f"held_{name}", reset_less=True)
            with m.If(at[last]):
                m.d.sync += held[name].eq(value)
        return self._steps(m, at[last + 1 :], **held)

    def _next_state(self, m: Module, order: Any, before: Any) -> Any:
        after = Signal(self.state)
        m.d.comb += after.eq(before)

        def restart(*, stale: bool) -> None:
            m.d.comb += [field.eq(0) for field in (after.phase, after.refusals, after.full)]
            m.d.comb += after.stale.eq(stale)

        with m.If(_is_sample(order)):
            m.d.comb += [
                after.head.eq(Mux(before.head == self.ring - 1, 0, before.head + 1)),
                after.phase.eq(before.phase + 1),
                after.refusals.eq(0),
                after.stale.eq(before.stale | order.keeps_oldest),
            ]
            with m.If(before.phase == self.length - 1):
                restart(stale=False)
                m.d.comb += [after.full.eq(1), after.live.eq(~before.live)]
        with m.Elif(order.command == Command.UPDATE):
            m.d.comb += after.refusals.eq(before.refusals + 1)
            with m.If(before.refusals == jam_limit(self.core) - 1):
                restart(stale=True)
        with m.Elif(_sets_prior(order)):
            restart(stale=False)
        return after

    def _oldest(self, m: Module, orders: Taps, channel: Taps, head: Value, at: Value) -> Any:
        """Store this sample, and fetch the one that it displaces, with the weight it has left."""
        core, row = self.core, row_layout(self.core)
        write, read = pipelined_ram(m, row, core.channels * self.ring, "samples")
        start = Array(Const(number * self.ring) for number in range(core.channels))[channel[_STATE]]
        tail = head + Mux(head < self.length, self.replay, -self.length)
        m.d.comb += [
            write.addr.eq(register(m, start + head, "head_address")),
            write.data.eq(orders[_ADDRESSES].x),
            write.en.eq(self.o.ready & at[_ADDRESSES] & _is_sample(orders[_ADDRESSES])),
            read.en.eq(self.o.ready),
            read.addr.eq(register(m, start + tail, "tail_address")),
        ]
        return self.family.expiring(m, read.data, self.o.ready)

    def _steps(
        self,
        m: Module,
        turn: Value,
        order: Any,
        channel: Value,
        before: Any,
        stale: Value,
        oldest: Any,
    ) -> Any:
        """`turn` has a bit for each of the STEPS clocks that a command is held."""
        sample = _is_sample(order)
        begins, swaps = before.phase == 0, sample & (before.phase == self.length - 1)
        live = Mux(begins & ~before.full, _PRIOR, before.live)
        steps: Any = stream.Signature(self.o.payload.shape(), always_ready=True).create()
        first = Array(Const(number * self.FACTORS) for number in range(self.core.channels))

        def issue(valid: Any, reads: Any, writes: Any, **fields: Any) -> None:
            m.d.comb += steps.valid.eq(valid)
            factors = {"reads": first[channel] + reads, "writes": first[channel] + writes}
            m.d.comb += copied(steps.payload, order, stale=stale, **factors, **fields)

        with m.If(turn[0]):
            # The sample that completes the shadow need not touch the factor that it replaces.
            own = Mux(_sets_prior(order), _PRIOR, live)
            issue(
                ~swaps,
                own,
                Mux(sample, before.live, own),
                command=Mux(order.refused, INVALID, order.command),
                invalid=order.command == INVALID,
                answers=1,
                closes=~sample,
            )
        with m.Elif(turn[1]):
            expires = sample & ~swaps & before.full & ~order.keeps_oldest
            issue(expires, live, live, command=Command.DOWNDATE, x=oldest, marker=0, expires=1)
        with m.Else():
            shadow = ~before.live
            reads = Mux(begins, _PRIOR, shadow)
            issue(
                turn[2] & sample,
                reads,
                shadow,
                marker=order.marker & swaps,
                answers=swaps,
                closes=1,
            )
        return steps


def _is_sample(order: Any) -> Value:
    return (order.command == Command.UPDATE) & ~order.refused


def _sets_prior(order: Any) -> Value:
    return order.command.matches(Command.LOAD, Command.CLEAR) & ~order.refused
