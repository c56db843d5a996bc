"""The only feedback loop in a cell: an exact running sum."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Value, signed

from ...spec.precision import Precision
from ..primitives.pipeline import register, wire
from ..primitives.storage import Storage


class Total(NamedTuple):
    """Both are ready a clock after the term."""

    kept: Value
    unclamped: Value


def accumulate(
    m: Module,
    precision: Precision,
    storage: Storage,
    access: Any,
    term: Value,
    name: str,
    *,
    frac: int,
    quarter: Value,
    subtract: Value | None = None,
    clamp: Value | int = 0,
) -> Total:
    """Add a product of two entries to a stored total with `frac` fractional bits.

    `access` leads the other arguments as the storage requires. Where `quarter` is high the total is
    first divided by four. `clamp` keeps it from going negative.
    """
    bits = 2 * precision.width + precision.parts - 1 + frac
    store = storage.store(m, signed(bits), access, name)
    old = wire(m, Mux(quarter, store.old.shift_right(2), store.old), f"{name}_faded")
    whole = old.shift_right(frac)
    if subtract is None:
        whole += term
    else:
        # The extra low bit is the carry in, so that one adder serves both directions.
        inverted = term ^ subtract.as_signed()
        whole = (Cat(1, whole).as_signed() + Cat(subtract, inverted).as_signed()).shift_right(1)
    total = wire(m, Cat(old[:frac], whole)[:bits].as_signed(), f"{name}_total")
    m.d.comb += store.new.eq(Mux(clamp & total[-1], 0, total))
    return Total(register(m, store.new, name), register(m, total, f"{name}_unclamped"))
