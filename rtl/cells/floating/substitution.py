"""Back-substitution in floating point, a row of R at a time."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....spec import Core
from ...floating.add import Adder
from ...floating.divide import Divider
from ...floating.number import Datapath, Float, product_latency
from ...payloads import row_layout
from .spec import FloatSpec

_FETCH = 2  # select an entry, and unpack it


def _term_clocks(spec: FloatSpec) -> int:
    return _FETCH + product_latency(spec.precision.working, spec.precision.parts) + Adder.LATENCY


def _quotient_clocks(spec: FloatSpec) -> int:
    return _FETCH + Divider.latency(spec.precision.working) + 1


class FloatSubstitution(wiring.Component):
    """w_k = (z_k - Σ r_kj w_j) / r_kk, from the last column to the first, one operation at a time.

    `control.solver` describes the ports.
    """

    row: Any
    z: Any
    k: Signal
    start: Signal
    done: Signal
    overflow: Signal
    weights: Any

    @staticmethod
    def clocks(core: Core, spec: FloatSpec) -> int:
        terms = core.n * (core.n - 1) // 2
        return terms * (_term_clocks(spec) + 1) + core.n * (_quotient_clocks(spec) + _FETCH + 3)

    def __init__(self, core: Core, spec: FloatSpec) -> None:
        self._n, self._spec = core.n, spec
        members = {
            "row": In(row_layout(core)),
            "z": In(spec.entry),
            "k": In(range(core.n)),
            "start": In(1),
            "done": Out(1),
            "overflow": Out(1),
            "weights": Out(data.ArrayLayout(spec.entry, core.n)),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, spec, lanes = Module(), self._spec, self._spec.precision.lanes
        path = Datapath(m, spec.precision.working)
        weights: Any = Signal(self.weights.shape(), reset_less=True)
        total: Any = Signal(spec.number, reset_less=True)
        j = Signal(range(self._n))

        def fetched(entry: Any) -> Float:
            return path.unpack(lanes, (path.staged(lambda c: c, path.timed(c)) for c in entry))

        # Every operand holds until its result is taken, so none needs a delay.
        z, r, w = (fetched(entry) for entry in (self.z, self.row[j], weights[j]))
        product = r * w
        difference = path.number(total, product.clock) - product
        quotient = path.number(total, r.clock) / r.real
        code = quotient.pack(lanes)
        m.d.comb += [
            self.weights.eq(weights),
            self.overflow.eq(quotient.is_too_large(lanes)[code.clock]),
        ]

        waited = Signal(range(max(_term_clocks(spec), _quotient_clocks(spec)) + 1))
        m.d.sync += waited.eq(waited + 1)
        z = z[_FETCH]
        difference = difference[_term_clocks(spec)]
        code = code[_quotient_clocks(spec)]
        with m.FSM():
            with m.State("idle"):
                m.d.sync += [j.eq(self._n - 1), waited.eq(0)]
                with m.If(self.start):
                    m.next = "fetch"
            with m.State("fetch"), m.If(waited == _FETCH - 1):
                m.d.sync += [total.eq(z), waited.eq(0)]
                m.next = "work"
            with m.State("work"):
                with m.If((j != self.k) & (waited == _term_clocks(spec))):
                    m.d.sync += [total.eq(difference), j.eq(j - 1), waited.eq(0)]
                with m.If((j == self.k) & (waited == _quotient_clocks(spec))):
                    m.d.sync += weights[self.k].eq(code)
                    m.d.comb += self.done.eq(1)
                    m.next = "idle"
        return m
