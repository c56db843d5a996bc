"""What right-hand sides add to the diagonal: a row's residual, and the norm of all of them."""

from dataclasses import dataclass
from typing import Any

from amaranth import Const, Mux, signed
from amaranth.lib.wiring import In, Out

from ....spec import Action
from ...fixed.arithmetic import saturate
from ...fixed.number import Number
from ...primitives.pipeline import Taps
from ..family import Place
from .rotation import Rotation
from .spec import CellSpec
from .visit import Visit


@dataclass(frozen=True)
class Residuals:
    """`minus_gain` is minus the product of the cosines in the rows above, and `minus_gain_out`, at
    `spec.latency`, includes this row's.

    Where `norm` is high the cell keeps a right-hand side's residual norm: a sum below zero becomes
    zero, nothing is rotated, and the answer is the residual, gain · x. A cell that knows its
    `place` leaves out the multipliers that it would never use.
    """

    spec: CellSpec
    place: Place
    rotates: bool

    @property
    def ports(self) -> dict[str, Any]:
        gain = signed(self.spec.precision.width)
        onward = {"minus_gain_out": Out(gain)} if self.rotates else {}
        return {"norm": In(1), "minus_gain": In(gain)} | onward

    def prepare(self, visit: Visit) -> None:
        norm = visit.ports.norm if self.place == Place.ANY else Const(self.place == Place.NORM, 1)
        visit.norm = Taps(visit.m, norm, "norm")

    def finish(self, visit: Visit, rotation: Rotation | None) -> None:
        m, spec, magnitude = visit.m, self.spec, self.spec.precision.magnitude
        minus_gain = Number(m, [visit.ports.minus_gain], "minus_gain", 0, magnitude)
        if self.place in (Place.NORM, Place.ANY):
            self._answer(visit, (minus_gain * visit.x).negated())
        if rotation:
            onward = Number(m, [rotation.minus_cos()], "minus_cos", spec.rotation_clock, magnitude)
            if self.place != Place.FIRST:
                onward = (minus_gain * onward).negated(magnitude)
            m.d.comb += visit.ports.minus_gain_out.eq(onward[spec.latency][0])

    def _answer(self, visit: Visit, residual: Number) -> None:
        clock, width = visit.answer.clock, self.spec.precision.width
        residual = residual.each(lambda part: saturate(part, width))
        wanted = visit.norm[clock] & visit.doing(clock, Action.UPDATE, Action.DOWNDATE)
        pairs = zip(visit.answer[clock], residual[clock], strict=True)
        parts = (answer | Mux(wanted, part, 0) for answer, part in pairs)
        visit.answer = Number(visit.m, parts, "answer", clock)
