"""From packets to requests."""

from math import gcd
from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....spec import dma, linear
from ...primitives.ram import looked_up
from ..inside import NO_COMMAND

_HEADER = data.StructLayout({"command": 8, "index": 8, "channel": 8, "spare": 8, "rows": 32})


def beat_layout(layout: dma.Layout) -> data.StructLayout:
    return data.StructLayout({"tdata": 8 * layout.beat, "tkeep": layout.beat, "tlast": 1})


def item_layout(layout: dma.Layout) -> data.StructLayout:
    """A request, which is of use if it is `whole`; or else what `ends` a packet."""
    request = {"row": 8 * layout.row, "command": 8, "index": 8, "channel": 8, "brief": 1}
    return data.StructLayout(request | {"whole": 1, "ends": 1, "outcome": range(len(dma.Outcome))})


class Splitter(wiring.Component):
    """In each clock it takes a beat, or gives a row, or both. `o.ready` must be a register.

    Rows lie end to end, so a row is found in the newest beat and in what is left of those before.
    Both are counted in *units*, the most bytes that divide a row and a beat alike.
    """

    i: Any
    o: Any

    def __init__(self, layout: dma.Layout) -> None:
        self._layout, self._unit = layout, gcd(layout.row, layout.beat)
        self._row, self._beat = layout.row // self._unit, layout.beat // self._unit
        self._end = Signal(range(self._row + self._beat + 1), name="end")
        """How far into the newest beat the next row reaches."""
        self._has_row, self._wants_beat = Signal(name="has_row"), Signal(name="wants_beat")
        """What follows from `end`, worked out with it, since they decide its next value."""
        self._left = Signal(signed(33), name="left", reset_less=True)
        """Rows, less one."""
        self._seen_last, self._untouched = Signal(name="seen_last"), Signal(name="untouched")
        streams = {"i": In(stream.Signature(beat_layout(layout)))}
        super().__init__(streams | {"o": Out(stream.Signature(item_layout(layout)))})

    def elaborate(self, platform: Any) -> Module:
        m, layout, beat, item = Module(), self._layout, self.i.payload, self.o.payload
        header: Any = Signal(_HEADER, name="header", reset_less=True)
        outcome, carries = Signal.like(item.outcome, name="outcome"), Signal(name="carries")
        begins, left, seen_last = Signal(name="begins"), self._left, self._seen_last
        self._walk(m, header, begins)
        m.d.comb += item.outcome.eq(outcome)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += seen_last.eq(beat.tlast)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += left.eq(left - 1)

        words = -(-dma.HEADER.itemsize // layout.beat)
        with m.FSM():
            for word in range(words):
                with m.State(f"header {word}"):
                    part = header.as_value()[8 * layout.beat * word :][: 8 * layout.beat]
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += [part.eq(beat.tdata), outcome.eq(dma.Outcome.CUT_SHORT)]
                    is_short = ~beat.tkeep[len(part) // 8 - 1] | (word < words - 1)
                    with m.If(self.i.valid & beat.tlast & is_short):
                        m.next = "end"
                    with m.Elif(self.i.valid):
                        m.next = f"header {word + 1}"
            with m.State(f"header {words}"):
                m.d.comb += begins.eq(1)
                m.d.sync += [
                    left.eq(header.rows - 1),
                    carries.eq(~_is_one_of(header.command, layout.without_rows)),
                    self._position.eq(self._at(self._row + self._beat)),
                    self._untouched.eq(0),
                ]
                m.next = "rows"
            with m.State("rows"):
                with m.If(left < 0):
                    surplus = self._untouched | ~seen_last
                    m.d.sync += outcome.eq(Mux(surplus, dma.Outcome.TOO_LONG, dma.Outcome.WHOLE))
                    m.next = "surplus"
                with m.Elif(~carries):
                    m.d.comb += [self.o.valid.eq(1), item.whole.eq(1)]
                with m.Else():
                    self._advance(m)
                    with m.If(seen_last & ~self.o.valid):
                        m.next = "end"
            with m.State("surplus"):
                m.d.comb += self.i.ready.eq(~seen_last)
                with m.If(seen_last):
                    m.next = "end"
            with m.State("end"):
                m.d.comb += [self.o.valid.eq(1), item.ends.eq(1)]
                with m.If(self.o.ready):
                    m.next = "header 0"
        self._gather(m, carries)
        return m

    @property
    def _position(self) -> Value:
        return Cat(self._has_row, self._wants_beat, self._end)

    def _at(self, end: int) -> int:
        return (end <= self._beat) | (self._after(end) > self._beat) << 1 | end << 2

    def _after(self, end: int) -> int:
        """Once a row has gone, if there is one."""
        return end + self._row * (end <= self._beat)

    def _advance(self, m: Module) -> None:
        afters = [self._after(end) for end in range(self._row + self._beat + 1)]

        def moved(by: int) -> Any:
            positions = [self._at(max(after - by, 0)) for after in afters]
            return self._position.eq(looked_up(positions, self._end))

        m.d.comb += [
            self.o.valid.eq(self._has_row),
            self.i.ready.eq(self._wants_beat & ~self._seen_last & self.o.ready),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [moved(self._beat), self._untouched.eq(1)]
        with m.Elif(self._has_row & self.o.ready):
            m.d.sync += [moved(0), self._untouched.eq(0)]

    def _gather(self, m: Module, carries: Value) -> None:
        bits, beat, item = 8 * self._unit, self.i.payload, self.o.payload
        units = Signal(bits * (self._row - 1 + self._beat), name="units", reset_less=True)
        kept = Signal(self._beat, name="kept", reset_less=True)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += units.eq(Cat(units[bits * self._beat :], beat.tdata))
            m.d.sync += kept.eq(beat.tkeep[self._unit - 1 :: self._unit])
        # The last unit of the beat comes first, so that `end` needs no subtraction.
        places = [self._beat - 1, *range(self._beat - 1)]
        place = self._end[: (self._beat - 1).bit_length()]
        m.d.comb += item.row.eq(Array(units[bits * at :][: len(item.row)] for at in places)[place])
        with m.If(carries):
            m.d.comb += item.whole.eq(Array(kept[at] for at in places)[place])

    def _walk(self, m: Module, header: Any, begins: Value) -> None:
        """Each row's command, index and channel."""
        core, item = self._layout.core, self.o.payload
        index, channel = (Signal(8, name=name, reset_less=True) for name in ("index", "channel"))
        in_turn, brief = header.channel == dma.IN_TURN, Signal(name="brief")
        m.d.comb += [item.command.eq(header.command), item.index.eq(index)]
        m.d.comb += [item.channel.eq(channel), item.brief.eq(brief)]
        steps, is_known = self.o.valid & self.o.ready, Signal(name="is_known")
        with m.If(begins):
            m.d.sync += [index.eq(header.index), channel.eq(Mux(in_turn, 0, header.channel))]
            m.d.sync += brief.eq(_is_one_of(header.command, self._layout.brief))
            m.d.sync += is_known.eq(in_turn | (header.channel < core.channels))
        with m.Elif(steps):
            m.d.sync += index.eq(index + _is_one_of(header.command, dma.INDEXED))
            with m.If(in_turn):
                m.d.sync += channel.eq(Mux(channel == core.channels - 1, 0, channel + 1))

        for opener in linear.OPENERS if core.array == "linear" else ():
            commands, indices = zip(*linear.packet(core, opener), strict=True)
            turn = Signal(range(len(commands)), name=f"turn{opener}")
            with m.If(begins | steps):
                m.d.sync += turn.eq(Mux(begins | (turn == len(commands) - 1), 0, turn + 1))
            with m.If(header.command == opener):
                m.d.comb += item.command.eq(looked_up([int(each) for each in commands], turn))
                m.d.comb += item.index.eq(looked_up(indices, turn))
        with m.If(~is_known):
            m.d.comb += item.command.eq(NO_COMMAND)


def _is_one_of(command: Value, commands: Any) -> Value:
    return Cat(command == each for each in commands).any()
