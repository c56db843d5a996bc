"""Exact division and square root, a bit a clock.

A processor of the linear array makes one rotation for each problem, so a pipeline would stand idle.
Each unit reads its operands in the clock of `start`, and holds its result until the next start.
"""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value


class Serial(NamedTuple):
    result: Value
    done: Value
    """High in the first clock in which the result is ready."""


def serial_latency(bits: int) -> int:
    """Clocks from `start` to `done`, for a result of so many bits."""
    return bits + 1


def divide(
    m: Module, start: Value, dividend: Value, divisor: Value, bits: int, name: str
) -> Serial:
    """The quotient of unsigned numbers, rounded down, provided that it fits in `bits` bits."""
    held = Signal(len(divisor), name=f"{name}_divisor", reset_less=True)
    remainder = Signal(len(divisor), name=f"{name}_remainder", reset_less=True)
    # The dividend's bits leave at the top as the quotient's enter at the bottom.
    quotient = Signal(bits, name=name, reset_less=True)
    busy, done = _count(m, start, bits, name)
    with m.If(start):
        m.d.sync += [held.eq(divisor), Cat(quotient, remainder).eq(dividend)]
    with m.Elif(busy):
        bit, left = _try_subtract(m, Cat(quotient[-1], remainder), held, name)
        m.d.sync += [remainder.eq(left), quotient.eq(Cat(bit, quotient))]
    return Serial(quotient, done)


def square_root(m: Module, start: Value, square: Value, bits: int, name: str) -> Serial:
    """The root of an unsigned number of up to 2 · `bits` bits, rounded down."""
    unread = Signal(2 * bits, name=f"{name}_unread", reset_less=True)
    remainder = Signal(bits + 1, name=f"{name}_remainder", reset_less=True)
    root = Signal(bits, name=name, reset_less=True)
    busy, done = _count(m, start, bits, name)
    with m.If(start):
        m.d.sync += [unread.eq(square), remainder.eq(0), root.eq(0)]
    with m.Elif(busy):
        bit, left = _try_subtract(m, Cat(unread[-2:], remainder), Cat(1, 0, root), name)
        m.d.sync += [unread.eq(unread.shift_left(2)), remainder.eq(left), root.eq(Cat(bit, root))]
    return Serial(root, done)


def _try_subtract(m: Module, total: Value, part: Value, name: str) -> tuple[Value, Value]:
    """Whether `part` goes into `total`, and what is then left."""
    trial = Signal((total - part).shape(), name=f"{name}_trial")
    m.d.comb += trial.eq(total - part)
    return ~trial[-1], Mux(trial[-1], total, trial)


def _count(m: Module, start: Value, steps: int, name: str) -> tuple[Value, Value]:
    """Flags that are high for `steps` clocks after `start`, and in the clock after those."""
    remaining = Signal(range(steps), name=f"{name}_remaining", reset_less=True)
    busy, done = (Signal(name=f"{name}_{flag}", reset_less=True) for flag in ("busy", "done"))
    m.d.sync += done.eq(busy & (remaining == 0))
    with m.If(start):
        m.d.sync += [remaining.eq(steps - 1), busy.eq(1)]
    with m.Elif(busy):
        m.d.sync += [remaining.eq(remaining - 1), busy.eq(remaining != 0)]
    return busy, done
