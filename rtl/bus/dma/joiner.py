"""From responses to packets."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....spec import dma
from ..inside import is_refusal, response_of, widened

DUE = data.StructLayout({"brief": 1, "ends": 1, "outcome": range(len(dma.Outcome))})
"""What comes next in a reply: a record, or the trailer."""


class Joiner(wiring.Component):
    """Makes what is `due` into beats, with the responses on `i`. `o.ready` must be a register."""

    due: Any
    i: Any
    o: Any

    def __init__(self, layout: dma.Layout) -> None:
        self._layout = layout
        beat = data.StructLayout({"tdata": 8 * layout.beat, "tlast": 1})
        self._beat: Any = Signal(beat, name="beat", reset_less=True)
        members = {
            "due": In(stream.Signature(DUE)),
            "i": In(stream.Signature(response_of(layout.core))),
            "o": Out(stream.Signature(beat)),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, due = Module(), self.due.payload
        rows, refused = (Signal(32, name=name) for name in ("rows", "refused"))
        trailer = Cat(due.outcome, Const(0, 32 - len(due.outcome)), rows, refused)
        trailer = _filled(trailer, self._layout.padded(dma.TRAILER.itemsize))
        brief, whole = self._record(brief=True), self._record(brief=False)
        sizes = [len(each) for each in (trailer, brief, whole)] + [len(self._beat.tdata)]
        place, is_open = Signal(range(max(sizes) // min(sizes)), name="place"), Signal(name="open")

        m.d.comb += [self.o.payload.eq(self._beat), self.i.ready.eq(self.due.ready & ~due.ends)]
        with m.If(self.o.ready):
            m.d.sync += [self.o.valid.eq(0), self._beat.tlast.eq(0)]
            with m.If(self.due.valid & due.ends & is_open):
                m.d.sync += [self.o.valid.eq(1), place.eq(0), is_open.eq(0)]
            with m.Elif(self.due.valid & due.ends):
                self._in_pieces(m, trailer, place)
                m.d.sync += self._beat.tlast.eq(self.due.ready)
            with m.Elif(self.due.valid & self.i.valid):
                for is_brief, record in ((due.brief, brief), (~due.brief, whole)):
                    with m.If(is_brief):
                        if len(record) < len(self._beat.tdata):
                            self._side_by_side(m, record, place, is_open)
                        else:
                            self._in_pieces(m, record, place)

        with m.If(self.due.ready & due.ends):
            m.d.sync += [rows.eq(0), refused.eq(0)]
        with m.Elif(self.due.ready):
            m.d.sync += rows.eq(rows + 1)
            with m.If(is_refusal(self.i.payload.status)):
                m.d.sync += refused.eq(refused + 1)
        return m

    def _record(self, *, brief: bool) -> Value:
        layout, response = self._layout, self.i.payload
        form = layout.record(brief=brief)
        assert form.fields
        head = _filled(
            Cat(response.status, response.column, response.channel), form.fields["lanes"][1]
        )
        lanes = list(response.lanes)[layout.first_lane(brief=brief) :]
        return _filled(
            Cat(head, *(widened(lane, 8 * layout.lane) for lane in lanes)), form.itemsize
        )

    def _in_pieces(self, m: Module, record: Value, place: Signal) -> None:
        bits = len(self._beat.tdata)
        pieces = [record[first : first + bits] for first in range(0, len(record), bits)]
        is_last = place == len(pieces) - 1
        m.d.sync += [self._beat.tdata.eq(Array(pieces)[place]), self.o.valid.eq(1)]
        m.d.sync += place.eq(Mux(is_last, 0, place + 1))
        m.d.comb += self.due.ready.eq(is_last)

    def _side_by_side(self, m: Module, record: Value, place: Signal, is_open: Signal) -> None:
        slots = len(self._beat.tdata) // len(record)
        for slot in range(slots):
            with m.If((place == slot) | ~is_open):
                word = Mux(is_open | (slot == 0), record, 0)
                m.d.sync += self._beat.tdata.word_select(slot, len(record)).eq(word)
        is_last = place == slots - 1
        m.d.sync += [place.eq(Mux(is_last, 0, place + 1)), is_open.eq(~is_last)]
        m.d.sync += self.o.valid.eq(is_last)
        m.d.comb += self.due.ready.eq(1)


def _filled(value: Value, octets: int) -> Value:
    return Cat(value, Const(0, 8 * octets - len(value)))
