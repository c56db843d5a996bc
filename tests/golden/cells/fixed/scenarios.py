"""Requests that try the cells' promises, for the model at many sizes and for the hardware."""

import numpy as np

from cholarray.spec import Command, Requests


def gram(rows):
    return rows.conj().mT @ rows


def upright(core, factors):
    """Random lanes made into factors: upper triangular, with a real, non-negative diagonal."""
    factors = factors.reshape(-1, core.n, core.columns, core.parts).copy()
    factors *= np.triu(np.ones((core.n, core.columns), int))[..., None]
    k = np.arange(core.n)
    real = factors[:, k, k, 0]
    factors[:, k, k] = 0
    factors[:, k, k, 0] = np.where(real < 0, ~real, real)
    return factors.reshape(-1, core.n, core.lanes)


def trials(core, factors, command, x):
    """For each factor: an update by zeros, which moves forgetting's gain on; a load of each row;
    `command` with its row of `x`; and a read of each row."""
    count, n = len(factors), core.n
    commands = np.tile([Command.UPDATE, *[Command.LOAD] * n, 0, *[Command.READ] * n], (count, 1))
    commands[:, n + 1] = command
    lanes = np.concatenate([0 * x[:, None], factors, x[:, None], 0 * factors], axis=1)
    index = np.tile([0, *range(n)], 2 * count)
    return Requests.of(core, commands.ravel(), lanes.reshape(-1, core.lanes), index=index)


def outcomes(core, responses):
    """Of `trials`: the status of each command, and the lanes of the factor that it left."""
    status = responses.status.reshape(-1, 2 * core.n + 2)
    assert not np.delete(status, [0, core.n + 1], axis=1).any(), "a load or a read was refused"
    return status[:, core.n + 1], responses.lanes.reshape(*status.shape, -1)[:, core.n + 2 :]


def any_codes(core, rng, count):
    """Rows with codes of every size, and the ends of the range often."""
    limits = core.format.min_code, core.format.max_code
    lanes = rng.integers(*limits, (count, core.lanes), endpoint=True)
    lanes >>= rng.integers(0, core.width, lanes.shape) // rng.integers(1, 4, lanes.shape)
    return np.where(rng.random(lanes.shape) < 0.3, rng.choice([*limits, 0], lanes.shape), lanes)


def edges(core, count):
    """Factors, commands and rows for `trials`, at the ends of the range."""
    rng = np.random.default_rng(core.width)
    factors = upright(core, any_codes(core, rng, count * core.n))
    # A zero diagonal is tried apart.
    k = np.arange(core.n)
    factors[:, k, k * core.parts] = np.maximum(factors[:, k, k * core.parts], 1)
    command = rng.choice([Command.UPDATE, Command.DOWNDATE], count)
    return factors, command, any_codes(core, rng, count)


def loads(core, count):
    """Any factors at all, each read back after a read that changes nothing."""
    factors = upright(core, any_codes(core, np.random.default_rng(core.width), count * core.n))
    return factors, Command.READ, 0 * factors[:, 0]


def zero_diagonals(core, count):
    """Factors whose first row has entries but no pivot, and updates that give it one."""
    rng, size = np.random.default_rng(core.width), core.format.max_code // 8
    factors = upright(core, rng.integers(-size, size, (count * core.n, core.lanes)))
    factors[:, 0, 0] = 0
    x = rng.integers(-size, size, (count, core.lanes))
    x[:, 0] |= 1
    return factors, Command.UPDATE, x


def burst_and_silence(core, burst, silence):
    """Noise, silence and the same noise again, each followed by a read of every row."""
    size = int(core.format.max_code * np.sqrt(1 - core.forget) / 2)
    noise = np.random.default_rng(0).integers(-size, size + 1, (burst, core.lanes))
    read = Requests.of(core, Command.READ, index=np.arange(core.n))
    stretches = noise, np.zeros((silence, core.lanes), int), noise
    updates = (Requests.of(core, Command.UPDATE, rows) for rows in stretches)
    return noise, Requests.join(batch for rows in updates for batch in (rows, read))


def fit(core, rows):
    """Start afresh, take the rows, and solve."""
    steps = (Command.CLEAR, None), (Command.UPDATE, np.asarray(rows)), (Command.SOLVE, None)
    return Requests.join(Requests.of(core, *step) for step in steps)


def regression(core, count, spread, seed=0):
    """Rows [a, 3a + e, y] for a real core of order 2, where e is at most `spread` codes."""
    rng, size = np.random.default_rng(seed), int(core.format.max_code / 4 / np.sqrt(count))
    a, e = rng.integers(-size, size, count), rng.integers(-spread, spread + 1, count)
    return np.column_stack([a, 3 * a + e, a])


def downdated_norm(core, y):
    """Four rows [1 1] and the downdate of [1 y], with 1 as 256 codes; then the norm is read."""
    command = [Command.CLEAR, *[Command.UPDATE] * 4, Command.DOWNDATE, Command.READ]
    lanes = [*[[256, 256]] * 5, [256, round(256 * y)], [0, 0]]
    return Requests.of(core, command, np.array(lanes), index=1)
