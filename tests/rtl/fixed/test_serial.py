import itertools
import math

from amaranth import Module, Signal

from cholarray.rtl.fixed.serial import divide, serial_latency, square_root
from tests.rtl.pipelines import run_bench

BITS = 3


def test_every_small_quotient_and_root():
    m = Module()
    start, value, divisor = Signal(), Signal(2 * BITS), Signal(BITS)
    quotient = divide(m, start, value, divisor, BITS, "quotient")
    root = square_root(m, start, value, BITS, "root")

    async def bench(ctx):
        for d, v in itertools.product(range(1, 2**BITS), range(4**BITS)):
            for signal, given in ((start, 1), (value, v), (divisor, d)):
                ctx.set(signal, given)
            for clock in range(1, serial_latency(BITS) + 2):
                await ctx.tick()
                for signal in (start, value, divisor):
                    ctx.set(signal, 0)
                assert ctx.get(root.done) == ctx.get(quotient.done)
                assert ctx.get(root.done) == (clock == serial_latency(BITS))
            assert ctx.get(root.result) == math.isqrt(v)
            assert ctx.get(quotient.result) == v // d or v // d >= 2**BITS

    run_bench(m, bench)
