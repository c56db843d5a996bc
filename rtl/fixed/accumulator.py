"""The only feedback loop in a cell: an exact running sum."""

from typing import Any

from amaranth import Cat, Module, Mux, Value, signed

from ...spec.precision import Precision
from ..primitives.pipeline import Taps, register, wire
from ..primitives.storage import Storage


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
    lead: int = 0,
    clamp: Value | int = 0,
) -> Value:
    """Add a product of two entries to a stored total with `frac` fractional bits, in one clock.

    `access` leads the other arguments as the storage requires. Where `quarter` is high the total is
    first divided by four. Where `clamp` is, a negative total first becomes zero: after the addition
    there would be no time for that. `subtract` and its `term` may come `lead` clocks early.
    """
    bits = 2 * precision.width + precision.parts - 1 + frac
    store = storage.store(m, signed(bits), access, name)
    faded = Mux(quarter, store.old.shift_right(2), store.old)
    old = wire(m, Mux(clamp & store.old[-1], 0, faded), f"{name}_faded")
    whole = old.shift_right(frac)
    if subtract is None:
        whole += term
    else:
        # The extra low bit is the carry in, so that one adder serves both directions.
        inverted = Taps(m, term ^ subtract.as_signed(), f"{name}_term")[lead]
        carry = Taps(m, subtract, f"{name}_carry")[lead]
        whole = (Cat(1, whole).as_signed() + Cat(carry, inverted).as_signed()).shift_right(1)
    m.d.comb += store.new.eq(Cat(old[:frac], whole))
    return register(m, store.new, name)
