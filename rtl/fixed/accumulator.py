"""The only feedback loop in a cell: an exact running sum."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value, signed

from ...spec.precision import Precision
from ..primitives.pipeline import register
from ..primitives.storage import Storage
from .arithmetic import PRODUCT


def term_latency(precision: Precision) -> int:
    """Clocks from a cell's operands to their product. A complex one takes a further sum."""
    return PRODUCT + precision.parts - 1


def accumulate(
    m: Module,
    precision: Precision,
    storage: Storage,
    access: Any,
    term: Value,
    name: str,
    *,
    frac: int,
    leak: Value,
    subtract: Value | None = None,
    clamp: Value | None = None,
) -> Value:
    """Add `term` to a stored total with `frac` fractional bits; return the sum a clock later.

    `access` leads the other arguments as the storage requires. Where `leak` is high the total is
    first multiplied by λ. `clamp` keeps it from going negative.
    """
    bits = 2 * precision.width + precision.parts - 1 + frac
    store = storage.store(m, signed(bits), access, name)
    total, term = store.old, term.shift_left(frac)
    if precision.forgets:
        numerator, denominator = precision.leak.as_integer_ratio()
        lost = (total * Const(numerator)).shift_right(denominator.bit_length() - 1)
        total -= Mux(leak, lost, 0)
    if subtract is None:
        total += term
    else:
        # The extra low bit is the carry in, so that one adder serves both directions.
        inverted = term ^ subtract.as_signed()
        total = (Cat(1, total).as_signed() + Cat(subtract, inverted).as_signed()).shift_right(1)
    m.d.comb += store.new.eq(total if clamp is None else Mux(clamp & total[bits - 1], 0, total))
    return register(m, store.new, name)
