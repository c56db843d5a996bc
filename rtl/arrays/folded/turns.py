"""Plays a fold's timetable: in each clock, which row of which operation has the cells."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from ...primitives.pipeline import Taps, delayed_valid, register
from ...primitives.ram import looked_up, pipelined_ram
from .admission import Arrival
from .timing import ADDRESSED, CHOSEN, TURN, Stage


class Turns:
    """Each is `Taps`, whose clocks count from the beat's slot.

    `place` counts the rows in the order of their slots, and `left` the beats that follow this one.
    `word` is where the internal cells keep this beat's first bank.
    """

    valid: Value
    """At ADDRESSED: the beat has an operation."""

    def __init__(self, m: Module, stage: Stage, banks: int, arrival: Arrival) -> None:
        fold, frame = stage.fold, stage.frame
        self._m, self._starts = m, dict(zip(fold.rows, stage.starts, strict=True))
        self.order = sorted(fold.rows, key=lambda row: self._starts[row] % frame)
        lengths = [fold.beats(row) for row in self.order] + [frame - fold.slots]
        lengths = [length for length in lengths if length]

        place = Signal(range(len(lengths)), name="place")
        left = Signal(range(max(lengths)), name="left")
        word = Signal(range(fold.slots * banks), name="word")
        first = Signal(name="first", reset_less=True)
        most_laps = stage.starts[-1] // frame
        occupied = Signal(most_laps + 1, name="occupied")
        frames = Signal((most_laps + 1).bit_length(), name="frames")
        # An operation arrives as a frame ends, or else in an empty array.
        begins = arrival.valid | ((left == 0) & (place == len(lengths) - 1))
        m.d.sync += [first.eq(begins | (left == 0)), left.eq(left - 1)]
        m.d.sync += word.eq(Mux(word == (fold.slots - 1) * banks, word, word + banks))
        with m.If(begins):
            m.d.sync += [place.eq(0), left.eq(lengths[0] - 1), word.eq(0), frames.eq(frames + 1)]
            m.d.sync += occupied.eq(Cat(arrival.valid, occupied))
        with m.Elif(left == 0):
            following = [length - 1 for length in (*lengths[1:], 1)]
            m.d.sync += [place.eq(place + 1), left.eq(looked_up(following, place))]

        self.place, self.left = Taps(m, place, "place", TURN), Taps(m, left, "left", TURN)
        self.word, self.first = Taps(m, word, "word", TURN), Taps(m, first, "first", TURN)
        self._places = len(lengths)
        laps = Signal.like(frames, name="lap")
        m.d.comb += laps.eq(self.of_row(lambda row: self._starts[row] // frame, place))
        occupant = register(m, occupied, "was_occupied").bit_select(register(m, laps, "laps"), 1)
        works = delayed_valid(m, place < len(self.order), 1, "works")
        self.valid = delayed_valid(m, occupant & works, ADDRESSED - TURN - 1, "valid")
        self.header = Taps(m, self._recalled(arrival, frames, laps), "header", CHOSEN)

    def of_row(self, fact: Callable[[int], int], place: Value) -> Value:
        """That fact about the row which has `place`; zero in the slots that no row has."""
        facts = [int(fact(row)) for row in self.order]
        return looked_up(facts + [0] * (self._places - len(facts)), place)

    def row_at(self, clock: int, fact: Callable[[int], int], name: str) -> Value:
        return register(self._m, self.of_row(fact, self.place[clock - 1]), name)

    def _recalled(self, arrival: Arrival, frames: Value, laps: Value) -> Any:
        """The header of the operation that arrived so many frames before this one."""
        m = self._m
        write, read = pipelined_ram(m, arrival.header.shape(), 1 << len(frames), "headers")
        m.d.comb += [
            write.addr.eq(frames),
            write.data.eq(arrival.header),
            write.en.eq(arrival.valid),
            read.addr.eq(register(m, (frames + ~laps)[: len(frames)], "arrived_in")),
        ]
        return read.data
