"""The iCE40 UltraPlus's DSP block, kept from two faults of yosys 0.71.

`synth_ice40 -dsp` can lose a product, or a sign, as it packs a sum of products into blocks. So
each multiplier stays a module of its own. It also clears the registers and the adder of a block
that is instantiated. So those are written as logic, which it then moves into the block.
"""

from pathlib import Path
from typing import Any

from amaranth import Cat, Instance, Module, Mux, Signal, signed

from ..backend.technology import Technology
from ..primitives.multiplier import Multiplier

_BITS = 16
_PRODUCT = 3  # as an output's source
_SETTINGS: dict[str, Any] = {
    "p_A_SIGNED": 1,
    "p_B_SIGNED": 1,
    "p_TOPOUTPUT_SELECT": _PRODUCT,
    "p_BOTOUTPUT_SELECT": _PRODUCT,
}


def _multiplier(part: Multiplier) -> Module:
    """The block multiplies the top 16 bits of each operand. Any bit below adds a row."""
    m = Module()
    a_low, b_low = (max(len(operand) - _BITS, 0) for operand in (part.left, part.right))
    a = Signal(signed(_BITS), name="a")
    b = Signal(signed(_BITS), name="b")
    upper = Signal(2 * _BITS, name="upper")
    m.d.comb += [a.eq(part.left.shift_right(a_low)), b.eq(part.right.shift_right(b_low))]
    m.submodules.block = Instance("SB_MAC16", i_A=a, i_B=b, o_O=upper, **_SETTINGS)

    rows = [Mux(part.left[k], part.right, 0).shift_left(k) for k in range(a_low)]
    rows += [Mux(part.right[k], a, 0).shift_left(a_low + k) for k in range(b_low)]
    product, below = upper, a_low + b_low
    if rows:
        rest = Signal(below + len(upper))
        m.d.comb += rest.eq(sum(rows[1:], start=rows[0]))
        product = Cat(rest[:below], (upper + rest[below:])[: len(upper)])
    part.hold(m, product)
    return m


ICE40 = Technology(
    {Multiplier: _multiplier}, (Path(__file__).with_name("SB_MAC16.v"),), kept_apart=(Multiplier,)
)
