"""Requests of every kind, bad ones among them, for tests of the emitted Verilog."""

import numpy as np

from cholarray.spec import Command, Requests


def extreme(core):
    """The code of the most negative number."""
    return core.format.encode(-core.sample_format.limit)


def read_all(core):
    channel, row = np.divmod(np.arange(core.channels * core.n), core.n)
    return Requests.of(core, Command.READ, index=row, channel=channel)


def mixed_requests(core, count, seed):
    """Mostly rows that succeed. Ends by reading every factor."""
    rng = np.random.default_rng(seed)
    unknown = 200
    chances = {
        Command.UPDATE: 0.6,
        Command.DOWNDATE: 0.2,
        Command.READ: 0.08,
        Command.LOAD: 0.03,
        Command.CLEAR: 0.01,
        Command.SOLVE: 0.04,
        unknown: 0.04,
    }
    if core.queries:
        chances |= {Command.SOLVE: 0.15, Command.WHITEN: 0.3, Command.INVERSE: 0.15}
    weights = np.array(list(chances.values()))
    command = rng.choice(list(chances), count, p=weights / weights.sum())
    top = 1 << 30 if core.float else core.sample_format.max_code
    lanes = rng.integers(-top // 16, top // 16, (count, core.lanes))
    lanes[command == Command.DOWNDATE] //= 4
    if core.float:
        lanes = core.format.encode(lanes / top * np.exp2(np.arange(core.lanes) // core.parts % 3))
    # A full-scale entry overflows an update, or makes a downdate indefinite, in its own column.
    spiked = np.flatnonzero(rng.random(count) < 0.1)
    lanes[spiked, rng.integers(0, core.lanes, len(spiked))] = extreme(core)
    mixed = Requests.of(
        core,
        command,
        lanes,
        index=rng.integers(0, np.where(command == Command.SOLVE, core.rhs or 1, core.n + 1)),
        channel=rng.integers(0, core.channels, count),
    )
    return Requests.join([mixed, read_all(core)])
