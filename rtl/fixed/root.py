"""The square root and its reciprocal, from a table and a short polynomial."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...spec.precision import ROOT_GUARD, Precision
from ...spec.tables import root_table
from ..primitives.pipeline import Taps, register, wire
from ..primitives.priority import first_set
from .arithmetic import SHIFT, shift_left
from .polynomial import polynomial, polynomial_latency
from .products import guarded_latency, guarded_product

_COUNT = 1


class Root(NamedTuple):
    """sqrt(d) = mantissa · 2^(magnitude - shift), with the mantissa in [1/2, 1].

    Where d is zero, so are the mantissa and its reciprocal. Each field is ready at its own clock.
    """

    mantissa: Taps
    reciprocal: Taps
    shift: Taps
    is_zero: Taps


def reciprocal_latency(precision: Precision, *, thrifty: bool) -> int:
    """The mantissa follows by a guarded product's latency."""
    table, bits = root_table(precision.width), precision.mantissa_frac + 1
    return _COUNT + SHIFT + polynomial_latency(table, bits, in_fabric=thrifty)


def root(
    m: Module, square: Value, precision: Precision, start: int, *, zero: Value, thrifty: bool
) -> Root:
    """The root of an unsigned `square` that is ready at clock `start`; one every clock.

    Where `zero` is high the square counts as zero. With `thrifty`, the polynomial is evaluated in
    ordinary logic and takes no DSP block.
    """
    frac = precision.mantissa_frac
    pairs = [square[-2 * i - 2 :][:2].any() for i in range(precision.max_shift + 1)]
    zero_pairs = Signal(range(precision.max_shift + 1), reset_less=True)
    m.d.sync += zero_pairs.eq(Mux(zero, precision.max_shift, first_set(pairs)))
    shift = Taps(m, zero_pairs, "shift", start + _COUNT)
    is_zero = Taps(m, zero | ~Cat(pairs).any(), "is_zero", start)

    places = Cat(Const(0, 1), zero_pairs)
    moved, _ = shift_left(m, register(m, square, "square").as_signed(), places, "normalised")
    normalised_at = start + _COUNT + SHIFT
    normalised = Taps(m, moved[-frac - 1 :], "normalised", normalised_at)

    reciprocal_at = start + reciprocal_latency(precision, thrifty=thrifty)
    estimate = _reciprocal_root(m, normalised[normalised_at], precision, thrifty)
    reciprocal = register(m, Mux(is_zero[reciprocal_at - 1], 0, estimate), "reciprocal")

    # sqrt(m) = m / sqrt(m)
    mantissa = guarded_product(
        m, normalised[reciprocal_at], reciprocal, ROOT_GUARD, frac + 1, "mantissa"
    )
    return Root(
        Taps(m, mantissa[: frac + 1], "mantissa", reciprocal_at + guarded_latency(precision.width)),
        Taps(m, reciprocal, "reciprocal", reciprocal_at),
        shift,
        is_zero,
    )


def _reciprocal_root(m: Module, normalised: Value, precision: Precision, thrifty: bool) -> Value:
    """The result is left for the caller to register."""
    upper_octave = normalised[-1]
    within = Mux(upper_octave, normalised[:-1], normalised[:-2].shift_left(1))
    argument = wire(m, Cat(within, upper_octave), "within_octave")
    return polynomial(m, root_table(precision.width), argument, "root", in_fabric=thrifty)[1:]
