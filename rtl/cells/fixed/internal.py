"""The internal cell: equations (15) and (16) of the paper, one row every clock."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ....spec.precision import ENTRY_GUARD, SUM_FRAC
from ...backend.repeated import Repeated
from ...fixed.accumulator import accumulate
from ...fixed.arithmetic import SHIFT, fits, saturate, shift_left_saturating
from ...fixed.number import Number
from ...fixed.products import FABRIC_PRODUCT, short_products
from ...primitives.pipeline import Taps, drive, register
from ...primitives.storage import LEAD, restarted
from .forgetting import pass_loaded_bits
from .queries.forward import pass_rest_down
from .spec import CellSpec


class InternalCell(Repeated):
    """Holds r_kj, replaces it by u_kj, and passes the rotated x_j down.

    The cell keeps the product r_kk r_kj exactly, so its only loop is one addition. It never divides
    that by r_kk, but only shifts it, which leaves r_kj times the mantissa of r_kk. The sine comes
    divided by that mantissa, so three multipliers do.

    Ports: `i` (x_j), `pivot` and `access` arrive together, and `rotation` `spec.rotation_lag`
    clocks later. `o` (x_j') follows `i` by `spec.internal_latency` clocks. A value out of range
    saturates, and sets `o.overflow`.
    """

    i: Any
    pivot: Any
    access: Any
    rotation: Any
    o: Any

    def build(self) -> Module:
        m, spec = Module(), self.spec
        cell = _Steps(m, self)
        x_k, x_j, minus_cos, sin = cell.x_k, cell.x_j, cell.minus_cos, cell.sin

        # (15), times u_kk:  u_kk u_kj = r_kk r_kj ± conj(x_k) x_j
        u = cell.normalised(cell.added_to_sum(x_k.conjugate_times(x_j)))

        # (16):  x_j' = cos x_j - sin u_kj,  where an update and Algorithm B have r_kj for u_kj
        r = cell.replace_entry(u)
        minus_cos_x, sin_r = minus_cos * x_j, sin * r.whole
        minus_x = minus_cos_x.floor(SUM_FRAC) + sin_r.floor(SUM_FRAC)
        sin_guard = cell.rough_product(sin, r.fraction, plus=spec.method.offset)
        cell.pass_down(spec.method.scaled(m, minus_x + sin_guard, cell.rotation))
        if spec.queries:
            pass_rest_down(m, spec, self, sin_r, sin_guard)
        return m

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


class _Entry(NamedTuple):
    """An entry of R, as far as a multiplier takes it, and its guard bits."""

    whole: Number
    fraction: list[Value]


class _Steps:
    """The cell's inputs as numbers, and the steps between its equations."""

    def __init__(self, m: Module, ports: InternalCell) -> None:
        self.m, self.ports, self.spec = m, ports, ports.spec
        precision, lag, rotation = self.spec.precision, self.spec.rotation_lag, ports.rotation
        self.pivot = Taps(m, ports.pivot, "pivot")
        self.rotation = Taps(m, rotation, "rotation", lag)
        self.access = Taps(m, restarted(m, ports.access, ports.pivot.load), "access")
        self.x_k, self.x_j = Number(m, ports.pivot.x, "x_k"), Number(m, ports.i.x, "x_j")
        self.minus_cos = Number(m, [rotation.minus_cos], "minus_cos", lag, precision.magnitude)
        self.sin = Number(m, rotation.sin, "sin", lag, precision.sin_frac)
        self._out_of_range = Signal(reset_less=True)  # u_kj, a clock after the rotation

    def added_to_sum(self, term: Number) -> Number:
        spec, clock, frac = self.spec, self.spec.term_lag, self.spec.precision.product_frac
        access, quarter = self.access[clock - LEAD], self.pivot[clock].quarters
        totals = (
            accumulate(
                self.m,
                spec.precision,
                spec.entry_storage,
                access,
                part,
                f"sum{i}",
                frac=frac,
                quarter=quarter,
            )
            for i, part in enumerate(term[clock])
        )
        return Number(self.m, totals, "sum", clock + 1, frac)

    def normalised(self, total: Number) -> Number:
        """The sum over the power of two in u_kk, or else x_j itself; checked against the range."""
        m, precision, guard = self.m, self.spec.precision, ENTRY_GUARD.bits
        clock, lag = total.clock + SHIFT, self.spec.rotation_lag
        parts, too_large = [], []
        for i, (part, x) in enumerate(zip(total[total.clock], self.x_j[clock], strict=True)):
            spare = len(part) - (precision.width + precision.magnitude + total.frac)
            moved, lost = shift_left_saturating(
                m, part, self.pivot[total.clock].shift, f"u{i}", spare
            )
            u = moved[-precision.width - guard :].as_signed()
            parts.append(Mux(self.pivot[clock].verbatim, x.shift_left(guard), u))
            too_large.append(Taps(m, lost, f"lost{i}", clock)[lag])
        u = Number(m, parts, "u", clock, guard)
        too_large += [
            (part ^ part[-1].as_signed())[:-1] >= self.rotation[lag].limit for part in u[lag]
        ]
        m.d.sync += self._out_of_range.eq(Cat(too_large).any() & self.pivot[lag].checks)
        return u

    def replace_entry(self, u: Number) -> _Entry:
        """Store u_kj, and return the one of it and r_kj that x_j is rotated against."""
        m, precision, clock = self.m, self.spec.precision, self.spec.rotation_lag - 1
        layout = data.ArrayLayout(signed(precision.width + u.frac), precision.parts)
        pivot, new = self.pivot[clock], Cat(u[clock])
        r = self.spec.entry_storage.store(m, layout, self.access[clock - LEAD], "r")
        replaces = pivot.divides | pivot.verbatim
        m.d.comb += r.new.eq(Mux(replaces, new, r.old))
        chosen = register(m, layout(Mux(pivot.uses_new, new, r.old)), "operand")
        whole = Number(m, (part.shift_right(u.frac) for part in chosen), "r", clock + 1)
        return _Entry(whole, [part[: u.frac] for part in chosen])

    def rough_product(self, sin: Number, fraction: list[Value], plus: int) -> Number:
        """From the leading bits of the sine. Inverting them is near enough to negating them."""
        top = [part.shift_right(len(part) - ENTRY_GUARD.top) for part in sin[sin.clock]]
        if len(top) == 1:
            pairs = [[(top[0], fraction[0])]]
        else:
            pairs = [
                [(top[0], fraction[0]), (~top[1], fraction[1])],
                [(top[0], fraction[1]), (top[1], fraction[0])],
            ]
        bits = ENTRY_GUARD.bits + ENTRY_GUARD.top
        constant = plus << (bits - 2 - SUM_FRAC)
        parts = (
            short_products(self.m, part, constant, bits + len(top), f"rough{i}").as_signed()
            for i, part in enumerate(pairs)
        )
        return Number(self.m, parts, "rough", sin.clock + FABRIC_PRODUCT, bits - 2).floor(SUM_FRAC)

    def pass_down(self, minus_x_less_half: Number) -> None:
        m, spec, o, clock = self.m, self.spec, self.ports.o, self.spec.internal_latency - 1
        overflow = Taps(m, self.ports.i.overflow, "overflow_above")[clock]
        overflow |= Taps(m, self._out_of_range, "out_of_range", spec.rotation_lag + 1)[clock]
        for i, part in enumerate(minus_x_less_half.floor()[clock]):
            drive(m, o.x[i], saturate(~part, spec.precision.width), f"x_out{i}")
            overflow |= ~fits(part, spec.precision.width)
        drive(m, o.overflow, overflow, "overflow_out")
        if spec.precision.forgets:
            pass_loaded_bits(m, spec, self.ports, self.pivot, self.access)
