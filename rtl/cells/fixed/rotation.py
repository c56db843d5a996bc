"""Equations (9) and (10): the cosine and sine of a rotation, from the roots before and after it.

In either direction, cos = smaller / larger and sin = x_k / larger, so neither exceeds one.
Algorithm B's downdate needs 1/cos and sin/cos instead, which share an exponent.
"""

from typing import Any, NamedTuple

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ....spec.precision import GUARD
from ...fixed.arithmetic import (
    GUARDED_PRODUCT,
    SHIFT_LEFT,
    guarded_product,
    negated_round,
    saturate,
    shift_left,
)
from ...fixed.root import Root, mantissa_bits
from ...primitives.pipeline import Taps, register
from ...primitives.storage import LEAD
from .spec import CellSpec

_RATIO = GUARDED_PRODUCT + 2  # multiply, align, round


class Turn(NamedTuple):
    """What kind of rotation is wanted. Where none of these is set, it is the identity."""

    update: Taps
    downdate: Taps
    read: Taps


def rotation(
    m: Module, spec: CellSpec, access: Taps, turn: Turn, x: Taps, root: Root
) -> tuple[Any, Value]:
    """The rotation at `spec.rotation_clock`, and -cos itself whatever the algorithm."""
    precision, clock = spec.precision, spec.root_clock
    old, new = _remember(m, spec, access, root)
    downdate = turn.downdate[clock]

    def choose(on_downdate: Value, on_update: Value, name: str) -> Value:
        return register(m, Mux(downdate, on_downdate, on_update), name)

    on_update = _faded(m, spec, root) if precision.forgets else new.reciprocal
    smaller = choose(new.mantissa, old.mantissa, "smaller")
    over_larger = choose(old.reciprocal, on_update, "over_larger")
    larger_shift = choose(old.shift, new.shift, "larger_shift")
    # One more than the difference, which forgetting can make -1.
    gap = choose(new.shift - old.shift + 1, old.shift - new.shift + 1, "gap")
    gap = gap[: (precision.max_shift + 1).bit_length()]

    made = Signal(spec.rotation, reset_less=True)
    ready = clock + 1 + _RATIO
    turns = turn.update[ready] | turn.downdate[ready]
    one = Const(-1 << precision.magnitude, signed(precision.width))

    def minus_cos(numerator: Value, reciprocal: Value, gap: Value, name: str) -> Value:
        ratio = _minus_ratio(m, spec, numerator, reciprocal, gap, name)
        return Mux(turn.read[ready], 0, Mux(turns, ratio, one))

    true_cos: Value = made.minus_cos
    if spec.algorithm == "B":
        if spec.gain:
            true_cos = register(m, minus_cos(smaller, over_larger, gap, "true_cos"), "true_cos")
        exponent = Taps(m, gap, "exponent", clock + 1)[ready]
        m.d.sync += made.exponent.eq(Mux(turn.downdate[ready], exponent, 0))
        smaller = register(m, old.mantissa, "numerator")
        over_larger = choose(new.reciprocal[1:], on_update, "over_new")
        gap = Mux(turn.downdate[clock + 1], 1, gap)
    m.d.sync += made.minus_cos.eq(minus_cos(smaller, over_larger, gap, "cos"))

    over_larger = Taps(m, over_larger, "over_larger")[SHIFT_LEFT]
    for part, x_part in enumerate(x[clock + 1]):
        dividend, _ = shift_left(m, x_part, larger_shift, f"sin_dividend{part}")
        drop = precision.mantissa_frac + GUARD
        sin = guarded_product(m, dividend, over_larger, drop, f"sin{part}")
        # x' = -(0 · x - 1 · r) reads the row out through the same multipliers.
        idle = Mux(turn.read[ready], one, 0) if part == 0 else 0
        m.d.sync += made.sin[part].eq(Mux(turns, saturate(sin, precision.width), idle))

    def aligned(value: Any, name: str) -> Any:
        return Taps(m, value, name, ready + 1)[spec.rotation_clock]

    return aligned(made, "rotation"), aligned(true_cos, "minus_cos")


def _remember(m: Module, spec: CellSpec, access: Taps, root: Root) -> tuple[Any, Any]:
    """The roots before and after this operation: one row's u_kk is the next row's r_kk."""
    clock, bits = spec.root_clock, mantissa_bits(spec.precision)
    layout = data.StructLayout(
        {"mantissa": bits, "reciprocal": bits, "shift": range(spec.precision.max_shift + 1)}
    )
    store = spec.storage.store(m, layout, access[clock - LEAD], "root")
    m.d.comb += [
        store.new.mantissa.eq(root.mantissa[clock]),
        store.new.reciprocal.eq(root.reciprocal[clock]),
        store.new.shift.eq(root.shift[clock]),
    ]
    return store.old, store.new


def _faded(m: Module, spec: CellSpec, root: Root) -> Value:
    """sqrt(λ) / u_kk, which fades r_kk in the cosine and r_kj by way of the sine."""
    precision = spec.precision
    reciprocal = root.reciprocal[spec.root_clock - GUARDED_PRODUCT]
    fade = Const(precision.fade, reciprocal.shape())
    faded = guarded_product(m, reciprocal, fade, precision.mantissa_frac, "faded")
    return faded[: mantissa_bits(precision)]


def _minus_ratio(
    m: Module, spec: CellSpec, numerator: Value, reciprocal: Value, gap: Value, name: str
) -> Value:
    """-numerator · reciprocal · 2^(1 - gap), no less than -1."""
    width, frac = spec.precision.width, spec.precision.mantissa_frac
    drop = 2 * frac - width - 1
    ratio = guarded_product(m, numerator, reciprocal, drop, f"{name}_ratio")[: width + 3]
    halves = register(m, ratio >> Taps(m, gap, f"{name}_gap")[GUARDED_PRODUCT], f"{name}_halves")
    minus = negated_round(m, halves, f"{name}_rounded")
    below = minus[-1] & ~minus[width - 1 :].all()
    return Mux(below, -1 << (width - 1), minus)[:width].as_signed()
