"""Long division, one bit a clock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import fits
from .pipeline import register


class Divider(wiring.Component):
    """A signed dividend over an unsigned divisor, to nearest with ties away from zero.

    The operands must hold from `start` until `done`, which is high for one clock, `latency` clocks
    later. `overflow` is for a quotient that does not fit, and for a divisor of zero.
    """

    dividend: Signal
    divisor: Signal
    start: Signal
    done: Signal
    quotient: Signal
    overflow: Signal

    @staticmethod
    def latency(quotient_bits: int) -> int:
        return quotient_bits + 4

    def __init__(self, dividend_bits: int, divisor_bits: int, quotient_bits: int) -> None:
        super().__init__(
            {
                "dividend": In(signed(dividend_bits)),
                "divisor": In(divisor_bits),
                "start": In(1),
                "done": Out(1),
                "quotient": Out(signed(quotient_bits)),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), len(self.quotient)
        doubled = register(m, abs(self.dividend), "magnitude").shift_left(1)
        # The dividend's low bits leave `halves` at the top as the quotient's enter at the bottom.
        remainder = Signal.like(self.divisor)
        halves = Signal(width + 1)
        too_large = Signal()
        loading = Signal()
        steps = Signal(range(width + 3))
        m.d.sync += [loading.eq(self.start), self.done.eq(steps == 1)]

        with m.If(loading):
            high = doubled[width + 1 :]
            m.d.sync += [remainder.eq(high), halves.eq(doubled), too_large.eq(high >= self.divisor)]
            m.d.sync += steps.eq(width + 2)
        with m.Elif(steps != 0):
            trial = Cat(halves[-1], remainder)
            goes = trial >= self.divisor
            m.d.sync += [
                remainder.eq(Mux(goes, trial - self.divisor, trial)),
                halves.eq(Cat(goes, halves)),
                steps.eq(steps - 1),
            ]

        rounded = Mux(self.dividend < 0, -halves, halves + 1).shift_right(1)
        rounded = register(m, rounded, "rounded")
        m.d.comb += [self.quotient.eq(rounded), self.overflow.eq(too_large | ~fits(rounded, width))]
        return m
