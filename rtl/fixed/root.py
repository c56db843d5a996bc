"""The square root and its reciprocal, from a table and a short polynomial."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from ...spec.precision import Precision
from ...spec.root_table import root_table
from ..primitives.pipeline import Taps, register, wire
from .arithmetic import (
    GUARDED_PRODUCT,
    PRODUCT,
    SHIFT_LEFT,
    as_operand,
    fabric_product,
    guarded_product,
    product,
    shift_left,
)

_COUNT = 1
_LOOK_UP = 2


class Root(NamedTuple):
    """sqrt(d) = mantissa · 2^(magnitude - shift), with the mantissa in [1/2, 1].

    Where d is zero, so are the mantissa and its reciprocal. Each field is ready at its own clock.
    """

    mantissa: Taps
    reciprocal: Taps
    shift: Taps
    is_zero: Taps


def reciprocal_latency(precision: Precision) -> int:
    return _COUNT + SHIFT_LEFT + _LOOK_UP + root_table(precision.width).degree * (PRODUCT + 1)


def root_latency(precision: Precision) -> int:
    return reciprocal_latency(precision) + GUARDED_PRODUCT


def mantissa_bits(precision: Precision) -> int:
    """Unsigned, so that no register holds a sign that is always zero."""
    return precision.mantissa_frac + 1


def root(m: Module, square: Value, precision: Precision, start: int, *, thrifty: bool) -> Root:
    """The root of an unsigned `square` that is ready at clock `start`; one every clock.

    With `thrifty`, the polynomial is evaluated in ordinary logic and takes no DSP block.
    """
    frac = precision.mantissa_frac
    pairs = [square[-2 * i - 2 :][:2].any() for i in range(precision.max_shift + 1)]
    zero_pairs = Signal(range(precision.max_shift + 1), reset_less=True)
    m.d.sync += zero_pairs.eq(_first_set(pairs))
    shift = Taps(m, zero_pairs, "shift", start + _COUNT)
    is_zero = Taps(m, ~Cat(pairs).any(), "is_zero", start)

    places = Cat(Const(0, 1), zero_pairs)
    moved, _ = shift_left(m, register(m, square, "square").as_signed(), places, "normalised")
    normalised_at = start + _COUNT + SHIFT_LEFT
    normalised = Taps(m, moved[-frac - 1 :], "normalised", normalised_at)

    reciprocal_at = start + reciprocal_latency(precision)
    estimate = _reciprocal_root(m, normalised[normalised_at], precision, thrifty)
    reciprocal = register(m, Mux(is_zero[reciprocal_at - 1], 0, estimate), "reciprocal")

    # sqrt(m) = m / sqrt(m)
    mantissa = guarded_product(m, normalised[reciprocal_at], reciprocal, frac + 1, "mantissa")
    return Root(
        Taps(m, mantissa[: frac + 1], "mantissa", start + root_latency(precision)),
        Taps(m, reciprocal, "reciprocal", reciprocal_at),
        shift,
        is_zero,
    )


def _first_set(flags: list[Value], offset: int = 0) -> Value:
    """The index of the first flag that is set, or else the last; a tree, for speed."""
    if len(flags) == 1:
        return Const(offset)
    half = 1 << ((len(flags) - 1).bit_length() - 1)
    first, second = _first_set(flags[:half], offset), _first_set(flags[half:], offset + half)
    return Mux(Cat(flags[:half]).any(), first, second)


def _reciprocal_root(m: Module, normalised: Value, precision: Precision, thrifty: bool) -> Value:
    """Horner's rule on a row of the table. The result is left for the caller to register."""
    table = root_table(precision.width)
    layout = data.StructLayout({f"c{power}": bits for power, bits in enumerate(table.widths)})
    offsets = [field.offset for _, field in layout]
    words = [sum(c << offset for c, offset in zip(row, offsets, strict=True)) for row in table.rows]
    m.submodules.root_table = memory = Memory(shape=layout.size, depth=len(words), init=words)
    port = memory.read_port()

    upper_octave = normalised[-1]
    within = Mux(upper_octave, normalised[:-1], normalised[:-2].shift_left(1))
    within = wire(m, within, "within_octave")
    m.d.comb += port.addr.eq(Cat(within[-table.segment_bits :], upper_octave))
    position = Taps(m, within[: -table.segment_bits], "position")
    coefficients = [Taps(m, layout(port.data)[name], name, 1) for name, _ in layout]

    total, clock = coefficients[-1][_LOOK_UP], _LOOK_UP
    for power in reversed(range(table.degree)):
        used = position[clock][-min(len(position[0]), len(total)) :]
        if thrifty:
            step = register(m, fabric_product(total, used), f"step_{power}")
        else:
            step = product(m, as_operand(total), as_operand(used), f"step_{power}")
        constant = coefficients[power][clock + PRODUCT]
        if not power:
            constant = Cat(constant[:-1], 1)  # the reciprocal is above one: this needs no register
        total = (constant - step[len(used) :][: len(total)])[: len(constant)]
        if power:
            total, clock = register(m, total, f"horner_{power}"), clock + PRODUCT + 1
    return total[1:]
