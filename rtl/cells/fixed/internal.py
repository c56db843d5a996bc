"""The internal cell: equations (15) and (16) of the paper, one row every clock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ....spec.precision import GUARD
from ...backend.repeated import Repeated
from ...fixed.accumulator import accumulate, term_latency
from ...fixed.arithmetic import (
    GUARDED_PRODUCT,
    PRODUCT,
    SHIFT_LEFT,
    extreme,
    fits,
    guarded_product,
    negated_round,
    product,
    product_terms,
    saturate,
    shift_left,
)
from ...primitives.pipeline import Taps, drive, register
from ...primitives.storage import LEAD, restarted
from .spec import CellSpec


class InternalCell(Repeated):
    """Holds r_kj, replaces it by u_kj, and passes the rotated x_j down::

        u_kk u_kj = r_kk r_kj ± conj(x_k) x_j       (15), multiplied by u_kk
        x_j'      = cos · x_j - sin · u_kj          (16); an update and Algorithm B use r_kj

    The cell keeps the product r_kk r_kj exactly, so its only loop is one addition, and rounding
    errors in u_kj are never fed back.

    Ports: `i` (x_j), `pivot` and `access` arrive together, and `rotation` `spec.rotation_lag`
    clocks later. `o` (x_j') follows `i` by `spec.internal_latency` clocks. A value out of range
    saturates, and sets `o.overflow`.
    """

    i: Any
    pivot: Any
    access: Any
    rotation: Any
    o: Any

    def __init__(self, spec: CellSpec) -> None:
        self.spec = spec
        members = {
            "i": In(spec.sample),
            "pivot": In(spec.pivot),
            "access": In(spec.entry_storage.access),
            "rotation": In(spec.rotation),
            "o": Out(spec.sample),
        }
        super().__init__(members, spec)

    def build(self) -> Module:
        m, spec = Module(), self.spec
        x, pivot = Taps(m, self.i.x, "x"), Taps(m, self.pivot, "pivot")
        access = Taps(m, restarted(m, self.access, self.pivot.load), "access")
        clock = spec.rotation_lag - 1

        u, u_overflow = self._equation_15(m, x, pivot, access)
        r = spec.entry_storage.store(m, spec.entry, access[clock - LEAD], "r")
        changes = pivot[clock].divides | pivot[clock].verbatim
        m.d.comb += r.new.eq(Mux(changes, u, r.old))

        uses_new = pivot[clock].downdate if spec.algorithm == "C" else 0
        operand = register(m, spec.entry(Mux(uses_new, u, r.old)), "operand")
        x_overflow = self._equation_16(m, x[clock + 1], operand)

        earlier = Taps(m, self.i.overflow, "overflow_above")[clock] | u_overflow
        earlier = Taps(m, earlier, "overflow", clock)[spec.internal_latency - 1]
        drive(m, self.o.overflow, earlier | x_overflow, "overflow_out")
        return m

    def _equation_15(self, m: Module, x: Taps, pivot: Taps, access: Taps) -> tuple[Any, Value]:
        """u_kj, and whether it is out of range, a clock before the rotation."""
        precision, storage = self.spec.precision, self.spec.entry_storage
        width = precision.width
        summed = term_latency(precision)
        normalised = summed + 1 + SHIFT_LEFT
        divided = normalised + GUARDED_PRODUCT

        u, overflows = Signal(self.spec.entry, reset_less=True), []
        for part, term in enumerate(product_terms(m, pivot[0].x, x[0], "term", conjugate=True)):
            total = accumulate(
                m,
                precision,
                storage,
                access[summed - LEAD],
                Taps(m, term, f"term{part}", PRODUCT)[summed],
                f"product{part}",
                frac=precision.product_frac,
                leak=pivot[summed].update,
            )
            moved, lost = shift_left(m, total, pivot[summed + 1].shift, f"dividend{part}")
            dividend = moved.shift_right(precision.magnitude + precision.product_frac - GUARD)
            quotient = guarded_product(
                m,
                dividend[: width + GUARD].as_signed(),
                pivot[normalised].reciprocal,
                precision.mantissa_frac + GUARD,
                f"quotient{part}",
            )
            too_large = lost | ~fits(dividend, width + GUARD)
            too_large = Taps(m, too_large, f"too_large{part}", normalised)[divided]
            negative = Taps(m, total[-1], f"negative{part}", summed + 1)[divided]
            overflow = too_large | ~fits(quotient, width)
            limited = Mux(overflow, extreme(negative, width), quotient[:width].as_signed())
            m.d.sync += u[part].eq(Mux(pivot[divided].verbatim, x[divided][part], limited))
            overflows.append(overflow & pivot[divided].divides)
        return u, register(m, Cat(overflows).any(), "u_overflow")

    def _equation_16(self, m: Module, x: Any, r: Any) -> Value:
        """Drive x_j'. Return whether it is out of range, a clock before it is ready."""
        precision, rotation = self.spec.precision, self.rotation
        multiplied, overflows = term_latency(precision), []
        for part, sin_r in enumerate(product_terms(m, rotation.sin, r, "sin_r")):
            minus_cos_x = product(m, rotation.minus_cos, x[part], f"minus_cos_x{part}")
            minus_cos_x = Taps(m, minus_cos_x, f"minus_cos_x{part}", PRODUCT)[multiplied]
            sin_r = Taps(m, sin_r, f"sin_r{part}", PRODUCT)[multiplied]
            minus_x = minus_cos_x + sin_r
            minus_x = register(m, minus_x, f"minus_x{part}")
            if self.spec.algorithm == "B":
                exponent = Taps(m, rotation.exponent, f"exponent{part}")[multiplied + 1]
                minus_x = _scaled(m, minus_x, exponent, f"scaled{part}")
            halves = minus_x.shift_right(precision.magnitude - 1)
            rounded = negated_round(m, halves, f"rounded{part}")
            drive(m, self.o.x[part], saturate(rounded, precision.width), f"x_out{part}")
            overflows.append(~fits(rounded, precision.width))
        return Cat(overflows).any()


def _scaled(m: Module, value: Value, exponent: Value, name: str) -> Value:
    """value · 2^exponent, or an extreme of the same sign if that does not fit."""
    moved, lost = shift_left(m, value, exponent, name)
    negative = Taps(m, value[-1], f"{name}_negative")[SHIFT_LEFT]
    return Mux(lost, extreme(negative, len(value)), moved)
