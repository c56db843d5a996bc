"""The two ways to downdate. They update alike.

Algorithm C, (15) and (16), rotates x against the new row. Algorithm B, (11), rotates it against the
old one, with 1/cos and sin/cos for coefficients. Those exceed one, and so share an exponent.
"""

from typing import Any

from amaranth import Const, Module, Mux, Value

from ....spec.precision import SUM_FRAC, Precision
from ...fixed.arithmetic import SHIFT, shift_left_saturating
from ...fixed.number import Number
from ...primitives.pipeline import Taps

_HALF = 1 << (SUM_FRAC - 1)


class AlgorithmC:
    scaling_clocks = 0
    offset = 1 - _HALF
    """Added to -x' before it is `scaled`. It rounds, and makes up for the cutting of products."""

    def fields(self, precision: Precision) -> dict[str, Any]:
        """Of a rotation, beyond its cosine and sine."""
        return {}

    def uses_new(self, downdate: Value) -> Value:
        return downdate

    def over(self, downdate: Value, old: Value, new: Value) -> Value:
        """Of two reciprocals, that of the root which divides the cosine and the sine."""
        return Mux(downdate, old, new)

    def alignment(self, downdate: Value, gap: Value) -> Value:
        """How far right to shift the cosine, if the roots' exponents differ by `gap`."""
        return gap

    def extend(self, m: Module, rotation: Any, downdate: Value, gap: Value) -> None:
        """Drive `fields`, a clock later."""

    def scaled(self, m: Module, minus_x: Number, rotation: Taps) -> Number:
        """-x' - 1/2, which rounded down and inverted is x'."""
        return minus_x


class AlgorithmB(AlgorithmC):
    scaling_clocks = SHIFT + 1
    offset = 0

    def fields(self, precision: Precision) -> dict[str, Any]:
        return {"exponent": range(precision.max_shift + 2)}

    def uses_new(self, downdate: Value) -> Value:
        return Const(0)

    def over(self, downdate: Value, old: Value, new: Value) -> Value:
        return Mux(downdate, new[1:], new)

    def alignment(self, downdate: Value, gap: Value) -> Value:
        return Mux(downdate, 0, gap)

    def extend(self, m: Module, rotation: Any, downdate: Value, gap: Value) -> None:
        m.d.sync += rotation.exponent.eq(Mux(downdate, gap + 1, 0))

    def scaled(self, m: Module, minus_x: Number, rotation: Taps) -> Number:
        clock = minus_x.clock
        parts = (
            shift_left_saturating(m, part, rotation[clock].exponent, f"scaled{i}")[0]
            for i, part in enumerate(minus_x[clock])
        )
        moved = Number(m, parts, "scaled", clock + SHIFT, SUM_FRAC)
        return moved + moved.each(lambda _: Const(-_HALF))


METHODS = {"B": AlgorithmB(), "C": AlgorithmC()}
