"""Feed a pipeline in Amaranth's simulator, and hold its outputs to their values and clocks."""

from typing import Any, NamedTuple

import numpy as np
from amaranth.sim import Simulator


class Port(NamedTuple):
    """A value for each operation, `clock` clocks after that begins."""

    signal: Any
    clock: int
    values: Any
    matters: Any = True
    """For which operations an output is compared."""


def parts(signal, clock, values, matters=True):
    return [Port(signal[i], clock, part, matters) for i, part in enumerate(np.transpose(values))]


def fields(signal, clock, **values):
    return [Port(signal[name], clock, field) for name, field in values.items()]


def run_bench(design, bench):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def check(design, inputs, outputs):
    """An operation begins in every clock, so a clock too early or too late shows."""
    count, seen = len(inputs[0].values), [[] for _ in outputs]

    async def bench(ctx):
        for now in range(count + max(port.clock for port in outputs)):
            for signal, clock, values, _ in inputs:
                ctx.set(signal, int(values[now - clock]) if 0 <= now - clock < count else 0)
            for values, port in zip(seen, outputs, strict=True):
                if 0 <= now - port.clock < count:
                    values.append(ctx.get(port.signal))
            await ctx.tick()

    run_bench(design, bench)
    for values, port in zip(seen, outputs, strict=True):
        times = np.flatnonzero(np.broadcast_to(port.matters, count))
        assert [values[t] for t in times] == [int(port.values[t]) for t in times], port.signal
