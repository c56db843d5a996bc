"""Equations (9) and (10): the cosine and sine of a rotation, from the roots before and after it.

In either direction, cos = smaller / larger and sin = x_k / larger, so neither exceeds one.
"""

from typing import Any

from amaranth import Const, Mux, Signal, Value, signed
from amaranth.lib import data

from ....spec import Action
from ....spec.precision import ROTATION_GUARD
from ...fixed.arithmetic import SHIFT, saturate, shift_left, shift_right
from ...fixed.products import guarded_latency, guarded_product
from ...primitives.pipeline import Taps, register, wire
from ...primitives.storage import LEAD
from .methods import AlgorithmC
from .visit import Visit


class Rotation:
    """Remembers each root, since one row's u_kk is the next row's r_kk, and divides by it."""

    over_both: Taps
    """What x_k is multiplied by, to make the sine."""

    def __init__(self, visit: Visit) -> None:
        self._visit, m, spec, u = visit, visit.m, visit.spec, visit.u
        precision, clock = spec.precision, spec.reciprocal_clock
        spare, bits = precision.mantissa_frac - precision.factor_frac, precision.factor_frac + 1
        layout = {"reciprocal": bits, "shift": range(precision.max_shift + 1), "verbatim": 1}
        self._old, self._new = old, new = spec.storage.store(
            m, data.StructLayout(layout), visit.access[clock - LEAD], "root"
        )
        self._mantissa = spec.storage.store(
            m, bits, visit.access[spec.root_clock - LEAD], "mantissa"
        )
        m.d.comb += [
            new.reciprocal.eq(u.reciprocal[clock][spare:]),
            new.shift.eq(u.shift[clock]),
            new.verbatim.eq(visit.verbatim[clock] | (old.verbatim & ~visit.divides[clock])),
            self._mantissa.new.eq(u.mantissa[spec.root_clock][spare:]),
        ]
        self._downdate = downdate = visit.doing(clock, Action.DOWNDATE)
        self._larger_shift = wire(m, Mux(downdate, old.shift, new.shift), "larger_shift")
        smaller_shift = Mux(downdate, new.shift, old.shift)
        gap = smaller_shift - self._larger_shift + visit.quarters[clock]
        self._gap = Taps(m, gap[: (precision.max_shift + 1).bit_length()], "gap", clock)
        self._ready = clock + 1 + 2 * guarded_latency(precision.width)
        self._one = Const(1 << precision.factor_frac)
        self.made = self._make()
        """All of `spec.rotation` but its limit."""

    def _make(self) -> Taps:
        visit, m, spec, ready = self._visit, self._visit.m, self._visit.spec, self._ready
        over = self._over(spec.method, "over")
        made: Any = Signal(spec.rotation, name="rotation", reset_less=True)
        m.d.sync += made.minus_cos.eq(self._minus_cos(spec.method, over, "cos"))
        m.d.sync += [part.eq(sin) for part, sin in zip(made.sin, self._sin(over), strict=True)]
        downdates = visit.turns(ready) & visit.doing(ready, Action.DOWNDATE)
        spec.method.extend(m, made, downdates, self._gap[ready])
        return Taps(m, made, "rotation", ready + 1)

    def minus_cos(self) -> Value:
        """At `spec.rotation_clock`, even for a method whose own coefficient is not the cosine."""
        spec = self._visit.spec
        if not spec.method.scaling_clocks:
            return self.made[spec.rotation_clock].minus_cos
        minus_cos = self._minus_cos(AlgorithmC(), self._over(AlgorithmC(), "true_over"), "true_cos")
        return Taps(self._visit.m, minus_cos, "true_minus_cos", self._ready)[spec.rotation_clock]

    def _over(self, method: AlgorithmC, name: str) -> Value:
        visit = self._visit
        over = method.over(self._downdate, self._old.reciprocal, self._new.reciprocal)
        return register(
            visit.m, Mux(visit.reads_row(visit.spec.reciprocal_clock), self._one, over), name
        )

    def _minus_cos(self, method: AlgorithmC, over: Value, name: str) -> Value:
        visit, m, spec = self._visit, self._visit.m, self._visit.spec
        precision, clock, root_clock = spec.precision, spec.reciprocal_clock, spec.root_clock
        places = register(m, method.alignment(self._downdate, self._gap[clock]), f"{name}_gap")
        aligned = shift_right(m, over, places, f"{name}_aligned")
        aligned = Taps(m, aligned, f"{name}_aligned", clock + 1 + SHIFT)[root_clock + 1]
        uses_new = method.uses_new(visit.doing(root_clock, Action.DOWNDATE))
        smaller = register(
            m, Mux(uses_new, self._mantissa.new, self._mantissa.old), f"{name}_smaller"
        )

        # One less than the cosine, inverted, is its negative.
        magnitude = precision.magnitude
        drop = 2 * precision.factor_frac - magnitude
        less = guarded_product(m, smaller, aligned, ROTATION_GUARD, drop, name, upward=True, less=1)
        whole = ~visit.turns(self._ready) | (~less[-1] & less[magnitude:].any())
        minus_cos = Mux(whole, -1 << magnitude, ~less)[: precision.width].as_signed()
        return Mux(visit.reads_row(self._ready), 0, minus_cos)

    def _sin(self, over: Value) -> list[Value]:
        """The sine over the mantissa that multiplies the entries which it will meet."""
        visit, m, spec = self._visit, self._visit.m, self._visit.spec
        old, new = self._old, self._new
        precision, clock = spec.precision, spec.reciprocal_clock
        held = Mux(old.verbatim, self._one, old.reciprocal)
        held = Mux(visit.quarters[clock], held[1:], held)
        held = register(m, Mux(spec.method.uses_new(self._downdate), new.reciprocal, held), "held")
        frac = precision.factor_frac
        both = guarded_product(m, over, held, ROTATION_GUARD, frac + 1, "over_both", upward=True)
        both = both[: frac + 1]
        self.over_both = Taps(m, both, "over_both", clock + 1 + guarded_latency(precision.width))

        # x' = -(0 · x - 1 · r) reads the row out through the same multipliers.
        reads, minus_one = visit.reads_row(clock), Const(-1 << precision.magnitude)
        places = register(m, Mux(reads, 0, self._larger_shift), "sin_shift")
        sines = []
        for i, x in enumerate(visit.x[clock]):
            dividend = Signal(signed(precision.width), name=f"sin_dividend{i}", reset_less=True)
            m.d.sync += dividend.eq(
                Mux(visit.turns(clock), x, 0 if i else Mux(reads, minus_one, 0))
            )
            moved, _ = shift_left(m, dividend, places, f"sin_dividend{i}")
            moved = Taps(m, moved, f"sin_moved{i}", SHIFT)[guarded_latency(precision.width)]
            drop = frac + ROTATION_GUARD.bits
            sin = guarded_product(m, moved, both, ROTATION_GUARD, drop, f"sin{i}")
            sines.append(saturate(sin, precision.width))
        return sines
