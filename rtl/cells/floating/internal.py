"""The internal cell of a root-free rotation."""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib.wiring import In, Out

from ...backend.repeated import Repeated
from ...floating.layout import Kind
from ...floating.number import Datapath, Float
from ...floating.timed import Timed
from ...primitives.storage import restarted
from .spec import FloatSpec
from .total import accumulate


class FloatInternalCell(Repeated):
    """Keeps p = r_kk r_kj, and passes what is left of x_j down: two products and two sums.

    Ports: `i` (x_j), `pivot` and `access` arrive together, and `rotation` `spec.rotation_lag`
    clocks later. `o` (x_j') is ready at `spec.latency`, where `pivot` was at `spec.pivot_clock`.
    """

    i: Any
    pivot: Any
    access: Any
    rotation: Any
    o: Any

    def build(self) -> Module:
        m, spec = Module(), self.spec
        path = Datapath(m, spec.precision.working)
        flags = ("adds", "update", "uses_new", "read")
        adds, update, uses_new, read = (path.timed(self.pivot[name]) for name in flags)
        access = path.timed(restarted(m, self.access, self.pivot.load))
        x, t = path.number(self.i.x), path.number(self.pivot.t)
        quotient = path.number(self.rotation.quotient, spec.rotation_lag)

        # p' = p + t x_j
        term = (t * x).only_if(adds)
        p, p_new = accumulate(spec.precision, spec.entry_storage, access, term, fades=update)
        # x_j' = x_j - (x_k / d) p,  where Algorithm C's downdate has d' and p' for d and p
        x_out = x.only_if(~read) - quotient * path.where(uses_new, p_new, p)

        m.d.comb += self.o.x.eq(x_out[self._latency])
        self._check(path, x, p_new, adds)
        return m

    def __init__(self, spec: FloatSpec) -> None:
        self.spec, self._latency = spec, spec.latency - spec.pivot_clock
        members = {
            "i": In(spec.sample),
            "pivot": In(spec.pivot),
            "access": In(spec.entry_storage.access),
            "rotation": In(spec.rotation),
            "o": Out(spec.sample),
        }
        super().__init__(members, spec)

    def _check(self, path: Datapath, x: Float, p: Float, adds: Timed) -> None:
        """The exponents alone bound r_kj² = p² / d."""
        precision, i, o = self.spec.precision, self.i, self.o
        alive, exponent = path.timed(self.pivot.alive), path.timed(self.pivot.exponent)

        def size_of(part: Any, d_exponent: Value, has_pivot: Value) -> Value:
            size = part.exponent.shift_left(1) - d_exponent + precision.size_bias
            bits = (2 * precision.size_bias - 1).bit_length()
            return Mux(has_pivot & (part.kind == Kind.NORMAL), size[:bits], 0)

        size, *imaginary = (path.staged(size_of, part, exponent, alive) for part in p.parts)
        for other in imaginary:
            size = path.staged(_larger, size, other)
        too_large = path.staged(lambda size: size > precision.largest_size, size) | ~p.is_finite
        stranded = adds & path.timed(self.pivot.load) & ~alive & x.is_nonzero & x.is_finite
        fields = {
            "overflow": path.staged(Value.__or__, path.timed(i.overflow), adds & too_large),
            "stranded": path.staged(Value.__or__, path.timed(i.stranded), stranded),
        }
        if precision.noise:
            fields["size"] = path.staged(_larger, size, path.timed(i.size))
        path.m.d.comb += [o[name].eq(value[self._latency]) for name, value in fields.items()]


def _larger(first: Value, second: Value) -> Value:
    return Mux(first > second, first, second)
