"""One stream of packets in, and one of replies out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring

from ....spec import dma
from ...arrays.array import has_room
from ...payloads import copied
from ...primitives.queues import Fifo, SkidBuffer
from ..inside import offer, take
from ..stream import outside_reset
from .joiner import DUE, Joiner
from .splitter import Splitter

_LEAST_DUE = 500  # which take no more RAM than fewer would


def wrap(m: Module, ports: Any, core: Any, latency: int) -> None:
    """Put `core`, which has the two plain streams, behind `ports`.

    A queue beside the core says what each reply is made of, so packets follow without a pause.
    """
    layout = dma.Layout(ports.core)
    m.submodules.splitter = splitter = Splitter(layout)
    m.submodules.joiner = joiner = Joiner(layout)
    m.submodules.due = due = Fifo(DUE, depth := max(_LEAST_DUE, 2 * latency))

    m.submodules.beats_in = beats = SkidBuffer(splitter.i.payload.shape())
    wiring.connect(m, beats.o, splitter.i)
    m.d.comb += [
        beats.i.payload.eq(Cat(ports.s_axis_tdata, ports.s_axis_tkeep, ports.s_axis_tlast)),
        beats.i.valid.eq(ports.s_axis_tvalid),
        outside_reset(m, ports.s_axis_tready).eq(beats.i.ready),
    ]

    items = _buffered(m, splitter.o, "items")
    item, is_cut = items.payload, Signal(name="is_cut")
    sends, room = item.whole & ~item.ends, Signal(name="room")
    lanes = [item.row.word_select(lane, 8 * layout.sample) for lane in range(layout.core.lanes)]
    taken = offer(m, core, items.valid & sends & room, item, lanes)
    m.d.comb += [
        room.eq(has_room(m, depth, due.i.valid, due.o.valid & due.o.ready)),
        items.ready.eq(room & (taken | ~sends)),
        due.i.valid.eq(items.valid & items.ready & (item.whole | item.ends)),
        *copied(due.i.payload, item, outcome=Mux(is_cut, dma.Outcome.CUT_SHORT, item.outcome)),
    ]
    with m.If(items.valid & items.ready):
        m.d.sync += is_cut.eq(~item.whole & ~item.ends)

    wiring.connect(m, _buffered(m, due.o, "next_due"), joiner.due)
    take(m, core, joiner.i)
    replies = _buffered(m, joiner.o, "beats_out")
    m.d.comb += [
        Cat(ports.m_axis_tdata, ports.m_axis_tlast).eq(replies.payload),
        ports.m_axis_tkeep.eq(-1),
        outside_reset(m, ports.m_axis_tvalid).eq(replies.valid),
        replies.ready.eq(ports.m_axis_tready),
    ]


def _buffered(m: Module, source: Any, name: str) -> Any:
    m.submodules[name] = skid = SkidBuffer(source.payload.shape())
    wiring.connect(m, source, skid.i)
    return skid.o
