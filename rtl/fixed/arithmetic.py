"""Pipelined fixed-point operations. Each function's latency is the constant above it."""

from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from operator import add

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from ...spec.precision import GUARD, GUARD_TOP
from ..primitives.multiplier import DSP_BITS, multiply
from ..primitives.pipeline import register, wire
from .bit_heap import carry_save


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


def negated_round(m: Module, halves: Value, name: str) -> Value:
    """-round(halves / 2), a clock later. The inversion comes last, where a LUT absorbs it."""
    return ~register(m, (halves - 1).shift_right(1), name)


def fabric_product(a: Value, b: Value) -> Value:
    """a · b as a sum of rows, which synthesis does not give a DSP block. `b` is unsigned."""
    return reduce(add, (Mux(b[place], a, 0).shift_left(place) for place in range(len(b))))


PRODUCT = 1


def product(m: Module, a: Value, b: Value, name: str, enable: Value | int = 1) -> Value:
    """The exact product of signed operands."""
    tiles = []
    for i, (a_piece, a_place) in enumerate(_pieces(a)):
        for j, (b_piece, b_place) in enumerate(_pieces(b)):
            tile = multiply(m, a_piece, b_piece, f"{name}_{i}_{j}", enable)
            tiles.append(tile.shift_left(a_place + b_place))
    return wire(m, reduce(add, tiles)[: len(a) + len(b)].as_signed(), name)


def _pieces(value: Value) -> list[tuple[Value, int]]:
    """Signed operands for one block each, with their places."""
    place = max(len(value) - DSP_BITS, 0)
    pieces = [(value.shift_right(place), place)]
    while place:
        end, place = place, max(place - (DSP_BITS - 1), 0)
        pieces.append((as_operand(value[place:end]), place))
    return pieces


def product_terms(
    m: Module,
    a: Sequence[Value],
    b: Sequence[Value],
    name: str,
    *,
    conjugate: bool = False,
) -> list[Value]:
    """The parts of a · b or conj(a) · b, real or complex, as sums of registered products."""
    if len(a) == 1:
        return [product(m, a[0], b[0], name)]
    re_re, re_im, im_re, im_im = (
        product(m, a[i], b[j], f"{name}_{i}{j}") for i in range(2) for j in range(2)
    )
    return [re_re + im_im, re_im - im_re] if conjugate else [re_re - im_im, re_im + im_re]


GUARDED_PRODUCT = PRODUCT + 1


def guarded_product(m: Module, a: Value, b: Value, drop: int, name: str) -> Value:
    """a · b / 2^drop, rounded, for a mantissa `b` that is GUARD bits wider than a multiplier takes.

    `a` is as wide, or else is a code with no guard bits, which counts as shifted left by GUARD.
    The guard bits of each operand shift the result by so little that the leading bits of the
    other serve for their share. That costs a few LUTs where the exact product costs three blocks.
    """
    width = len(as_operand(b)) - GUARD
    a_guard, below_top = len(as_operand(a)) - width, width - GUARD_TOP
    a_high, b_high = a.shift_right(a_guard), b.shift_right(GUARD)
    rows = [
        (Mux(bit, high.shift_right(below_top), Const(0, 0)), place)
        for low, high in ((a[:a_guard], b_high), (b[:GUARD], a_high))
        for place, bit in enumerate(low)
    ]
    half = 1 << (drop - GUARD - 1 - below_top)
    bits = max(half, 1 << (GUARD + GUARD_TOP - 1)).bit_length() + 2
    addends = carry_save(m, rows, half, bits, f"{name}_correction")
    correction = (addends[0] + addends[1])[:bits].as_signed()
    main = product(m, as_operand(a_high), as_operand(b_high), f"{name}_main")
    total = main.shift_left(GUARD).shift_right(below_top) + correction
    result = Signal(signed(2 * (width + GUARD) - drop), name=name, reset_less=True)
    m.d.sync += result.eq(total.shift_right(drop - GUARD - below_top))
    return result


SHIFT_LEFT = 2


def shift_left(m: Module, value: Value, places: Value, name: str) -> tuple[Value, Value]:
    """A signed value << places, in the same width, and whether that lost a leading bit."""
    lost: Value = Const(0, 1)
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
