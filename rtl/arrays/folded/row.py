"""The folded array's one row of cells, and the RAM in which x waits between rounds.

The boundary cell needs a round's pivot well before the internal cells need the rest of x. So only
the pivot takes a short cut from one round to the next, and the rest has time to pass through RAM.
"""

from itertools import accumulate
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from ...cells.family import Place
from ...payloads import copied
from ...primitives.pipeline import Taps, delayed, delayed_valid, register
from ...primitives.ram import looked_up, pipelined_ram, strided
from ...primitives.storage import LEAD, RamStorage
from ..array import action_for
from ..row import cell_row, hops
from .timing import ADDRESSED, CHOSEN, FAN_OUT, PIVOT, FoldedTiming

_RECALL = 3  # from the address of a waiting beat to its cells: read, register and select
_MIN_WORDS = 16  # LUT RAM is this deep, and for fewer an iCE40 would get flip-flops, not RAM


class Schedule(NamedTuple):
    """The beats that the array has chosen, and those that are to go round again."""

    headers: Taps
    samples: Any
    """At CHOSEN, in a packet's first round."""
    carried: Any
    """Likewise."""
    valid: Value
    """At ADDRESSED."""
    first: Value
    """At ADDRESSED: the beat begins its packet."""
    returns: Value
    """At `plan.requeued`: a beat goes round again."""
    following: Any
    """At `plan.requeued`: its header for the next round."""
    leads: Value
    """At `plan.requeued`: the beat will begin its packet in the next round."""


def folded_row(m: Module, plan: FoldedTiming, beats: Schedule) -> tuple[Any, Any]:
    """Put the beats through the cells. Return the boundary cell's answer, at `plan.answered`, and
    what the others pass on, at `plan.returned`.

    The boundary cell is given the same pivot with every beat of a packet, and stores its result
    only with the last. So it makes the rotation afresh for each beat, and nothing holds one.
    """
    core, banks = plan.core, plan.banks
    spec, header = plan.spec, beats.headers[ADDRESSED]
    new_x = register(m, beats.samples, "new_x")
    returned: Any = Signal(data.ArrayLayout(spec.sample, plan.lanes))
    handed_down = Signal(spec.carried)
    pivot = _pivot(m, plan, beats, new_x[0], returned, handed_down)
    samples = _samples(m, plan, beats, new_x, returned)

    skews = [hops(lane, FAN_OUT) - 1 for lane in range(plan.lanes)]
    skewed = [delayed(m, samples[lane], skew, f"skew{lane}") for lane, skew in enumerate(skews)]
    boundary, outputs = cell_row(
        m, plan.family, Place.ANY, skewed, _entry_access(m, plan, banks, beats), "row", FAN_OUT
    )
    for lane, skew in enumerate(skews):
        output = delayed(m, outputs[lane], skews[-1] - skew, f"deskew{lane}")
        m.d.comb += returned[lane].eq(output)

    chosen = beats.headers[CHOSEN]
    access = _access(m, spec.storage, banks, chosen, chosen.step, "access")
    m.d.comb += access.write.eq(beats.valid & (header.group == plan.groups - 1))
    norm = header.step >= core.n
    action = action_for(core, header.command, header.index == Mux(norm, core.n, header.step))
    m.d.comb += [
        boundary.i.eq(pivot.sample),
        boundary.action.eq(register(m, action, "action")),
        boundary.access.eq(spec.storage.staged(m, access, "staged_access")),
    ]
    carried = boundary.hand_down(m, pivot.carried, register(m, norm, "norm"))
    m.d.comb += handed_down.eq(delayed(m, carried, plan.hops, "carried"))
    return boundary.answer, returned


def _pivot(
    m: Module, plan: FoldedTiming, beats: Schedule, new_x: Any, returned: Any, handed_down: Any
) -> Any:
    """What the boundary cell takes, at PIVOT. It is kept by ticket while a packet queues."""
    layout = data.StructLayout({"sample": plan.spec.sample, "carried": handed_down.shape()})
    storage, clock = RamStorage(plan.capacity), plan.returned - LEAD
    access: Any = Signal(storage.access, name="pivot_access")
    following = beats.following
    lane = looked_up([step % plan.lanes for step in range(plan.core.columns)], following.step)
    lane = Taps(m, lane, "next_lane", plan.requeued)[plan.returned]
    m.d.comb += [
        access.source.eq(beats.headers[ADDRESSED - LEAD].ticket),
        access.target.eq(Taps(m, following.ticket, "next_ticket", plan.requeued)[clock]),
        access.write.eq(Taps(m, beats.leads, "leads", plan.requeued)[clock]),
    ]
    # An entry may fill a block RAM's word exactly, so the few bits beside it are kept apart.
    entry_bits = plan.spec.entry.size
    entries = RamStorage(max(plan.capacity, _MIN_WORDS)).store(m, entry_bits, access, "pivots")
    others = storage.store(m, layout.size - entry_bits, access, "pivot_flags")
    old, new = (Cat(pair) for pair in zip(entries, others, strict=True))
    m.d.comb += new.eq(Cat(returned[lane], handed_down))
    without_wait = register(m, access.write & (access.target == access.source), "without_wait")

    pivot: Any = Signal(layout, reset_less=True)
    new_carried = register(m, beats.carried, "new_carried")
    with m.If(beats.first & (beats.headers[ADDRESSED].step == 0)):
        m.d.sync += [pivot.sample.eq(new_x), pivot.carried.eq(new_carried)]
    with m.Elif(beats.first):
        m.d.sync += pivot.eq(Mux(without_wait, new, old))
    return pivot


def _samples(m: Module, plan: FoldedTiming, beats: Schedule, new_x: Any, returned: Any) -> Any:
    """A beat's x as the first internal cell needs it. Beats are recalled in the order they return.

    A ticket has at most one beat of each group waiting, so the RAM cannot overflow.
    """
    ready = PIVOT + plan.spec.pivot_clock + 1
    bits = (plan.capacity * plan.groups - 1).bit_length()
    write, read = pipelined_ram(m, len(Value.cast(returned)), 1 << bits, "waiting_x")
    written, recalled = Signal(bits), Signal(bits)
    stores = delayed_valid(m, beats.returns, plan.returned - plan.requeued, "stores")
    is_old = beats.valid & (beats.headers[ADDRESSED].step != 0)
    recalls = delayed_valid(m, is_old, ready - _RECALL - ADDRESSED, "recalls")
    m.d.sync += [written.eq(written + stores), recalled.eq(recalled + recalls)]
    m.d.comb += [
        write.addr.eq(written),
        write.data.eq(returned),
        write.en.eq(stores),
        read.addr.eq(recalled),
    ]

    new = delayed(m, new_x, ready - 1 - ADDRESSED, "new_x_wait")
    samples: Any = Signal(returned.shape(), reset_less=True)
    m.d.sync += samples.eq(Mux(Taps(m, recalls, "is_old")[_RECALL - 1], read.data, new))
    return samples


def _entry_access(m: Module, plan: FoldedTiming, banks: int, beats: Schedule) -> Any:
    """The internal cells' access, as the boundary cell's pivot appears."""
    # Where each row of R would have its group 0, if it were not cut short.
    starts = [end - plan.groups for end in accumulate(plan.beats)]
    bits = max(starts[-1].bit_length(), 1)
    m.submodules.row_starts = memory = Memory(shape=bits, depth=len(starts), init=starts)
    start = memory.read_port()
    m.d.comb += start.addr.eq(beats.headers[CHOSEN].step)

    storage, header = plan.spec.entry_storage, beats.headers[ADDRESSED]
    access = _access(m, storage, banks, header, start.data + header.group, "entry_access")
    m.d.comb += access.write.eq(register(m, beats.valid, "entry_write"))
    access = delayed(m, access, plan.spec.pivot_clock - 1, "entry_access")
    return storage.staged(m, access, "staged_entry_access")


def _access(m: Module, storage: Any, banks: int, header: Any, word: Value, name: str) -> Any:
    """The access to a word of the header's banks, a clock later. The caller drives `write`."""
    base = strided(word, banks)
    access = Signal(storage.access, name=name)
    m.d.comb += copied(
        access,
        header,
        fresh=register(m, header.fresh, f"{name}_fresh"),
        source=register(m, base + header.source, f"{name}_source"),
        target=register(m, base + header.target, f"{name}_target"),
    )
    return access
