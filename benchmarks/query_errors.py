"""The errors of a core's answers, against float64 on the factor that the core reads out."""

import numpy as np
from numpy.typing import NDArray

from cholarray import golden
from cholarray.spec import Command, Core, Requests, answers

QUERIES = Command.WHITEN, Command.SOLVE, Command.INVERSE
_ASKED = 8


def worst_errors(core: Core, *, loaded: bool, trials: int) -> NDArray:
    """For each of QUERIES: the relative error over cond(R) · ε, or for inverse over cond(R)² · ε.

    The factor is `loaded`, at any scale, or else comes from updates and nearly fills the range.
    """
    rng, model, n = np.random.default_rng(0), golden.IntegerModel(core), core.n
    worst, index = np.zeros(len(QUERIES)), np.arange(n + 1)
    for _ in range(trials):
        rows = _rows(core, rng) / (2 ** rng.integers(core.width // 3 + 1) if loaded else 1)
        exact = golden.update(np.zeros((n + 1, n + 1)), rows, rhs=1)
        start = (
            Requests.of(core, Command.LOAD, _codes(core, exact), index=index)
            if loaded
            else Requests.of(core, Command.UPDATE, _codes(core, rows))
        )
        model.run(Requests.join([Requests.of(core, Command.CLEAR), start]))
        factor = _values(core, model.run(Requests.of(core, Command.READ, index=index)).lanes)
        top = core.format.max_code
        x = rng.integers(-top, top, (_ASKED, core.lanes)) >> rng.integers(
            2, core.width - 3, (_ASKED, 1)
        )
        x[:, 0] |= 1

        largest, *_, least = np.linalg.svd(factor[:n, :n], compute_uv=False).repeat(2)
        rounded = not loaded or core.forget != 1
        epsilon = 2.0**-core.width + rounded * core.format.lsb / largest
        for i, command in enumerate(QUERIES):
            responses = model.run(Requests.of(core, command, x))
            if (answered := ~responses.refused).any():
                wanted = _wanted(command, factor, _values(core, x))[answered, :n]
                got = answers.decode(core, command, responses)[answered, :n]
                error = np.linalg.norm(got - wanted, axis=1) / np.linalg.norm(wanted, axis=1)
                condition = (largest / least) ** (2 if command == Command.INVERSE else 1)
                worst[i] = max(worst[i], error.max() / (condition * epsilon))
    return worst


def _rows(core: Core, rng: np.random.Generator) -> NDArray:
    """With a condition number from 1 to about 2^(width / 3)."""
    n, lanes = core.n, rng.normal(size=(4 * core.n + 4, core.lanes))
    rows = lanes.view(complex) if core.complex else lanes
    spread = np.geomspace(1, 2 ** -rng.uniform(0, core.width / 3), n)
    rows[:, :n] = rows[:, :n] * spread @ np.linalg.qr(rng.normal(size=(n, n)))[0]
    return rows * 0.8 * core.format.limit / np.linalg.norm(rows, axis=0).max()


def _wanted(command: Command, factor: NDArray, x: NDArray) -> NDArray:
    if command == Command.SOLVE:
        return np.tile(golden.weights(factor).T, (len(x), 1))
    if command == Command.WHITEN:
        return golden.whiten(factor, x, rhs=1)
    return golden.inverse(factor, x[:, :-1], rhs=1)


def _codes(core: Core, values: NDArray) -> NDArray:
    return core.format.encode(np.ascontiguousarray(values).view(float))


def _values(core: Core, lanes: NDArray) -> NDArray:
    return core.format.decode(lanes).view(complex if core.complex else float)
