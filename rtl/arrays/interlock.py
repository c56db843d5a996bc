"""For cells whose loop takes several clocks: keeps an operation from a word not yet written."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring

from ...spec import Action, Core
from ...spec.commands import rules
from ..primitives.pipeline import Taps
from ..primitives.queues import SkidBuffer

_CHANGING = Action.UPDATE, Action.DOWNDATE, Action.LOAD


def spaced(m: Module, core: Core, loop: int, operations: Any) -> Any:
    """The same stream, SkidBuffer.LATENCY later, in which each waits for the bank that it reads.

    An operation that puts back what it found holds up no other.
    """
    m.submodules.interlock = skid = SkidBuffer(operations.payload.shape())
    wiring.connect(m, operations, skid.i)
    onward: Any = stream.Signature(skid.o.payload.shape()).create(path=("spaced",))
    head = skid.o.payload
    changing = [code for code, rule in rules(core).items() if rule.named_row in _CHANGING]
    changes = head.command.matches(*changing) | head.fresh | (head.source != head.target)
    wrote = Signal(name="wrote")
    bank = Signal.like(head.target, name="written_bank", reset_less=True)
    m.d.sync += [wrote.eq(onward.valid & onward.ready & changes), bank.eq(head.target)]
    flags, banks = Taps(m, wrote, "in_flight"), Taps(m, bank, "word_in_flight")
    ages = range(loop - 2)

    def still_wanted(source: Value) -> Value:
        """A write to that bank will be under way in the next clock."""
        return Cat(flags[age] & (banks[age] == source) for age in ages).any()

    # It enables a whole row of registers, so it is worked out a clock ahead.
    free, following = Signal(name="free", init=1), skid.following.source
    follows_on = skid.o.valid & changes & (head.target == following) & (loop > 1)
    blocked = still_wanted(following) | follows_on
    m.d.sync += free.eq(~Mux(skid.o.ready | ~skid.o.valid, blocked, still_wanted(head.source)))
    m.d.comb += [
        onward.payload.eq(head),
        onward.valid.eq(skid.o.valid & free),
        skid.o.ready.eq(onward.ready & free),
    ]
    return onward
