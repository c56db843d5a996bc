"""Ranges, rounding and shifts in fixed point."""

from itertools import groupby

from amaranth import Cat, Const, Module, Mux, Value

from ...spec.precision import SATURATED_BITS
from ..primitives.pipeline import register, wire


def as_operand(value: Value) -> Value:
    """Signed, as a multiplier takes it."""
    return value if value.shape().signed else Cat(value, Const(0, 1)).as_signed()


def fits(value: Value, bits: int) -> Value:
    """Whether a signed value fits in `bits` bits."""
    top = value[bits - 1 :]
    return top.all() | ~top.any()


def extreme(negative: Value, bits: int) -> Value:
    """The most negative or the most positive code."""
    return Cat((~negative).replicate(bits - 1), negative).as_signed()


def saturate(value: Value, bits: int) -> Value:
    return Mux(fits(value, bits), value[:bits].as_signed(), extreme(value[-1], bits))


def exceeds(value: Value, limit: int) -> Value:
    """value > limit, unsigned. For a limit with few runs of bits, this beats a carry chain."""
    result, place = Const(0, 1), 0
    for one, run in groupby(limit >> bit & 1 for bit in range(len(value))):
        bits = value[place:][: len(list(run))]
        result, place = (bits.all() & result) if one else (bits.any() | result), place + len(bits)
    return result


SHIFT = 2
"""The latency of a shift by a variable number of places."""


def shift_left(
    m: Module, value: Value, places: Value, name: str, already_lost: Value | int = 0
) -> tuple[Value, Value]:
    """A signed value << places, in the same width, and whether that lost a leading bit."""
    lost = Value.cast(already_lost)
    fine = min(2, len(places))
    for stage, bits in (("coarse", range(fine, len(places))), ("fine", range(fine))):
        for bit in reversed(bits):
            step = 1 << bit
            lost |= places[bit] & ~fits(value, len(value) - step)
            moved = Mux(places[bit], value.shift_left(step)[: len(value)].as_signed(), value)
            value = wire(m, moved, f"{name}_by_{step}")
        value = register(m, value, f"{name}_{stage}")
        lost = register(m, lost, f"{name}_{stage}_lost")
        if stage == "coarse":
            places = register(m, places[:fine], f"{name}_places")
    return value, lost


def shift_left_saturating(
    m: Module, value: Value, places: Value, name: str, spare: int = 0
) -> tuple[Value, Value]:
    """As `shift_left`, into `spare` bits fewer.

    What does not fit gets the leading bits of the extreme of its sign. The rest are left wrapped.
    """
    bits = len(value) - spare
    moved, lost = shift_left(m, value[:bits].as_signed(), places, name, ~fits(value, bits))
    negative = register(m, register(m, value[-1], f"{name}_sign"), f"{name}_negative")
    leading = Mux(lost, extreme(negative, SATURATED_BITS), moved[-SATURATED_BITS:])
    return wire(m, Cat(moved[:-SATURATED_BITS], leading[:SATURATED_BITS]).as_signed(), name), lost


def shift_right(m: Module, value: Value, places: Value, name: str) -> Value:
    fine = min(2, len(places))
    coarse = register(m, value >> Cat(Const(0, fine), places[fine:]), f"{name}_coarse")
    return register(m, coarse >> register(m, places[:fine], f"{name}_places"), name)
