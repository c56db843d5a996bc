"""The only feedback loop in a cell: a running sum."""

from typing import Any

from amaranth.lib import data

from ....spec.float_precision import FloatPrecision
from ...floating.add import Adder
from ...floating.layout import layout, ranged
from ...floating.multiply import FloatMultiplier
from ...floating.number import Float
from ...floating.timed import Timed, always
from ...primitives.storage import LEAD, Storage


def accumulate(
    precision: FloatPrecision,
    storage: Storage,
    access: Timed,
    term: Float,
    *,
    fades: Timed,
    clamps: Timed | None = None,
) -> tuple[Float, Float]:
    """A stored total before and after `term` is added to it.

    Where it `fades` it is first multiplied by λ. Where it `clamps`, a negative one is first zero.
    """
    path, m, sums = term.path, term.path.m, precision.sums
    fade = FloatMultiplier.latency(sums) if precision.forget != 1 else 0
    clock = max(term.clock, LEAD + fade)
    shape = data.ArrayLayout(layout(sums), len(term.parts))
    # The adder's own last register is the one that the store forwards from.
    store = storage.store(m, shape, access[clock - fade - LEAD], "sum", fade + Adder.LATENCY - 1)
    old = path.number(store.old, clock - fade)
    old = old.only_if(~((clamps or always(False)) & old.is_negative))
    if fade:
        old = old * path.where(fades, path.constant(precision.forget), path.one)
    totals = []
    for index, operands in enumerate(zip(old.parts, term.parts, strict=True)):
        m.submodules[f"sum{index}"] = adder = Adder(sums)
        for port, operand in zip((adder.left, adder.right), operands, strict=True):
            m.d.comb += port.eq(_narrowed(precision, operand[clock]))
        m.d.comb += store.new[index].eq(adder.early)
        totals.append(adder.o)
    return old, path.number(totals, clock + Adder.LATENCY)


def _narrowed(precision: FloatPrecision, number: Any) -> Any:
    return ranged(precision.sums, number.fraction, number.exponent, number.kind, number.sign)
