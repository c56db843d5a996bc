"""The bare loop r ← (a r + t) >> M, which bounds any array that rotates R in place."""

from amaranth import ClockDomain, Module, Signal, signed

from cholarray.rtl.backend.emit import emit
from cholarray.synth.harness import harness


def limit_loop(width: int) -> tuple[str, str]:
    """Verilog and top. `a` and `t` come from registers, so the loop is the only long path."""
    m = Module()
    m.domains.sync = sync = ClockDomain(reset_less=True)
    a_in = Signal(signed(width))
    t_in = Signal(signed(2 * width))
    a = Signal.like(a_in)
    t = Signal.like(t_in)
    r = Signal(signed(width))
    m.d.sync += [a.eq(a_in), t.eq(t_in), r.eq((a * r + t) >> (width - 2))]
    loop = emit(m, "loop", [sync.clk, a_in, t_in, r])
    wrapper, top = harness("loop", {"a_in": width, "t_in": 2 * width}, {"r": width}, clock="clk")
    return loop + wrapper, top
