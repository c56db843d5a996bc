"""The one multiplier that every product is made of, and so the unit in which cost is counted."""

from amaranth import Module, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ..backend.repeated import Repeated

DSP_BITS = 18  # signed operands that one block takes, on ECP5 and (at least) on Xilinx parts


class Multiplier(Repeated):
    """One DSP block: `p` is left · right, a clock later. All three are signed.

    One that `stalls` has an `en`, and holds its product while that is low.
    """

    left: Signal
    right: Signal
    en: Signal
    p: Signal

    def __init__(self, a_bits: int, b_bits: int, *, stalls: bool = False) -> None:
        assert max(a_bits, b_bits) <= DSP_BITS
        members = {
            "left": In(signed(a_bits)),
            "right": In(signed(b_bits)),
            "p": Out(signed(a_bits + b_bits)),
        }
        self.stalls = stalls
        super().__init__(members | ({"en": In(1)} if stalls else {}), (a_bits, b_bits, stalls))

    def build(self) -> Module:
        m = Module()
        self.hold(m, self.left * self.right)
        return m

    def hold(self, m: Module, product: Value) -> None:
        """Drive `p` from a register in the fabric."""
        held = Signal.like(self.p, name="held_product", reset_less=True)
        with m.If(self.en if self.stalls else 1):
            m.d.sync += held.eq(product)
        m.d.comb += self.p.eq(held)


def multiply(m: Module, a: Value, b: Value, name: str, enable: Value | int = 1) -> Value:
    stalls = not (isinstance(enable, int) and enable)
    m.submodules[f"{name}_multiplier"] = block = Multiplier(len(a), len(b), stalls=stalls)
    m.d.comb += [block.left.eq(a), block.right.eq(b)]
    if stalls:
        m.d.comb += block.en.eq(enable)
    return block.p
