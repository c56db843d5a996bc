"""Scaled numbers, and the wide sums that they come from and go into.

The shifts here are long, so each clock takes one digit of the count, which is a choice of four.
"""

from typing import NamedTuple

from amaranth import Array, Cat, Const, Module, Mux, Value

from ...spec.precision import ROTATION_GUARD, QueryPrecision
from ..primitives.pipeline import Taps, register
from ..primitives.priority import first_set
from .arithmetic import fits, saturate
from .number import Number
from .products import guarded_latency, guarded_product

_DIGIT = 2
_GROUP = 4  # bits of a leading one's place that are found in one clock
_COUNT = 3


class Scaled(NamedTuple):
    """The parts of `x` share the exponent, which is ready no later than they are."""

    x: Number
    exponent: Taps


def shift_latency(places: range) -> int:
    return -(-places[-1].bit_length() // _DIGIT)


def normalising_latency(precision: QueryPrecision, bits: int) -> int:
    return _COUNT + shift_latency(_droppable(precision, bits))


def normalised(m: Module, precision: QueryPrecision, total: Number) -> Scaled:
    """The leading bits of a sum, and how many were dropped below them."""
    parts, name, bits = total[total.clock], total.name, precision.mantissa_bits
    significant = Const(0, 0)
    for part in parts:
        significant |= (part ^ part[-1].as_signed())[bits - 1 : -1]
    flags = Cat(1, register(m, significant, f"{name}_significant"))
    groups = [flags[low:][: 1 << _GROUP] for low in range(0, len(flags), 1 << _GROUP)]

    place = Const(0)
    for number, group in enumerate(groups):
        from_top = first_set([*[Const(0)] * ((1 << _GROUP) - len(group)), *group[::-1]])
        within = register(m, ~from_top[:_GROUP], f"{name}_within{number}")
        found = register(m, group.any(), f"{name}_found{number}")
        place = Mux(found, Cat(within, Const(number)), place)
    place = place[: _droppable(precision, len(parts[0]))[-1].bit_length()]
    dropped = Taps(m, place, f"{name}_dropped", total.clock + _COUNT - 1)
    return Scaled(_narrowed(m, total, dropped, total.clock + _COUNT, bits), dropped)


def multiplying_latency(precision: QueryPrecision) -> int:
    return guarded_latency(precision.width) + 1


def multiplied(
    m: Module, precision: QueryPrecision, value: Scaled, factor: Number, places: Taps, name: str
) -> Scaled:
    """value · factor · 2^places, for a factor in [1, 2) with `width` fractional bits."""
    start, bits = max(value.x.clock, factor.clock), precision.mantissa_bits
    clock = start + guarded_latency(precision.width)
    products = [
        guarded_product(m, part, factor[start][0], ROTATION_GUARD, precision.width, f"{name}{i}")
        for i, part in enumerate(value.x[start])
    ]
    grew = ~Cat(fits(product[: bits + 1], bits) for product in products).all()
    parts = (
        register(m, Mux(grew, product[1:], product)[:bits].as_signed(), f"{name}_mantissa{i}")
        for i, product in enumerate(products)
    )
    exponent = register(m, value.exponent[clock - 1] + places[clock - 1], f"{name}_places")
    exponent = (exponent + grew)[: precision.exponents[-1].bit_length()]
    return Scaled(Number(m, parts, name, clock + 1), Taps(m, exponent, f"{name}_exponent", clock))


def spread(m: Module, product: Number, places: Taps, drop: int, bits: int) -> tuple[Number, Taps]:
    """product · 2^(places - drop) as a term of `bits` bits, and whether it is too large."""
    clock, name, limit = product.clock, f"{product.name}_spread", bits + drop
    parts, lost = product[clock], Const(0)
    for low in range(0, len(places[clock]), _DIGIT):
        digit = places[clock][low:][:_DIGIT]
        steps = [count << low for count in range(1 << len(digit))]
        for i, part in enumerate(parts):
            outgrows = (~fits(part, limit - step) if step < limit else part.any() for step in steps)
            lost |= Value.cast(Array(outgrows)[digit])
            moved = Value.cast(Array(part.shift_left(step) for step in steps)[digit])
            parts[i] = register(m, moved[:limit].as_signed(), f"{name}{i}_{low}")
        lost, clock = register(m, lost, f"{name}_lost{low}"), clock + 1
    term = Number(m, (part.shift_right(drop) for part in parts), name, clock)
    return term, Taps(m, lost, f"{name}_lost", clock)


def aligning_latency(precision: QueryPrecision) -> int:
    """Find the largest exponent, subtract, shift, round and saturate."""
    return (precision.n - 1).bit_length() + 1 + shift_latency(precision.exponents) + 2


def aligned(
    m: Module, precision: QueryPrecision, values: list[Scaled]
) -> tuple[list[Value], Value]:
    """An entry for each of n values that are ready at clock 0, and the exponent that they share."""
    exponents, clock = [value.exponent[0] for value in values], 0
    while len(exponents) > 1:
        pairs = zip(exponents[::2], [*exponents[1::2], exponents[-1]], strict=False)
        exponents = [
            register(m, Mux(a < b, b, a), f"largest{clock}_{i}") for i, (a, b) in enumerate(pairs)
        ]
        clock += 1
    largest, entries = Taps(m, exponents[0], "largest", clock), []
    for x, exponent in values:
        gap = (largest[clock] - exponent[clock])[: len(largest[clock])]
        places = Taps(m, gap, f"{x.name}_gap", clock)
        moved = _narrowed(m, x, places, clock + 1, precision.mantissa_bits)
        rounded = (moved + moved.each(lambda _: Const(1 << ROTATION_GUARD.bits - 1))).each(
            lambda part: saturate(part.shift_right(ROTATION_GUARD.bits), precision.width)
        )
        entries.append(Cat(rounded[aligning_latency(precision)]))
    return entries, largest[aligning_latency(precision)]


def _droppable(precision: QueryPrecision, bits: int) -> range:
    return range(bits - precision.mantissa_bits + 1)


def _narrowed(m: Module, value: Number, places: Taps, clock: int, bits: int) -> Number:
    """The low `bits` of value >> places. The longest step goes first, to leave less to move."""
    parts, name = value[clock], f"{value.name}_narrowed"
    for low in reversed(range(0, len(places[clock]), _DIGIT)):
        digit = places[clock][low:][:_DIGIT]
        for i, part in enumerate(parts):
            choices = Array(part.shift_right(count << low) for count in range(1 << len(digit)))
            moved = Value.cast(choices[digit])[: bits + (1 << low) - 1]
            parts[i] = register(m, moved.as_signed(), f"{name}{i}_{low}")
        clock += 1
    return Number(m, parts, name, clock)
