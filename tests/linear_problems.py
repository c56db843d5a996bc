"""Seeded problems for the linear array, shared by the tests of its model and of its hardware."""

import numpy as np

from cholarray.spec import Command, Requests, linear
from tests.lanes import to_lanes


def definite(core, rng, count, decades=3):
    """Codes x and R, for downdates with 1 - ‖a‖² down to 10^-decades. Some pivots are negative."""
    n, shape = core.n, (count, core.n, core.n)
    factor = np.triu(rng.uniform(-1, 1, shape) + 1j * core.complex * rng.uniform(-1, 1, shape), 1)
    factor += np.eye(n) * rng.uniform(1, 2, (count, n, 1)) * rng.choice([-1, 1, 1], (count, n, 1))
    a = rng.normal(size=(count, 1, n)) * 10 ** rng.uniform(-4, 0, (count, 1, n))
    length = np.sqrt(1 - 10 ** -rng.uniform(0, decades, (count, 1, 1)))
    a *= length / np.linalg.norm(a, axis=-1, keepdims=True)
    column_norm = np.linalg.norm(factor, axis=1, keepdims=True).max(axis=2, keepdims=True)
    top = 2.0 ** rng.integers(-3, 8, (count, 1, n)) if core.float else core.format.max_code
    factor *= top * rng.choice([0.7, 0.7, 0.1], (count, 1, 1)) / column_norm
    return to_lanes(core, (a @ factor)[:, 0]), to_lanes(core, factor)


def hostile(core, seed, count):
    """Sound problems among extreme and indefinite ones, with requests lost, doubled and unknown."""
    rng, low, high = np.random.default_rng(seed), core.format.min_code, core.format.max_code
    x, factor = definite(core, rng, count)
    if core.float:
        low, high = core.format.encode([-core.format.limit, core.format.limit])
    for codes in (x, factor):
        spoilt = rng.random(count) < 0.3
        chosen = (rng.random(codes.shape).T * spoilt).T > 0.6
        codes[chosen] = rng.choice(
            [low, high, 0, 0, 1, -1], chosen.sum()
        )  # as a float, -1 is a NaN
    commands = rng.choice([Command.UPDATE, Command.DOWNDATE, Command.DOWNDATE], count)
    requests = linear.problems(core, commands, x, factor)
    odds = 0.05 / len(linear.packet(core, Command.DOWNDATE))
    copies = rng.choice(3, len(requests), p=[odds, 1 - 2 * odds, odds])
    requests = requests[np.repeat(np.arange(len(requests)), copies)]
    stray = Requests.of(core, [Command.READ, Command.CLEAR, Command.SOLVE, Command.LOAD, 7])
    cut = len(requests) // 2
    return Requests.join([requests[:cut], stray, requests[cut:]])
