"""The answers of a core with queries, which carry their own scale.

The first n entries of an answer share an exponent E, which takes the place of the column in the
response. A code c there stands for c · 2^(E - bias), so the largest entry fills its lane. The
prediction errors that follow are in the core's own format.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .core import Core
from .errors import InputError
from .precision import QueryPrecision
from .protocol import QUERIES, Command, Responses


def bias(core: Core, command: Command) -> int:
    """An inverse is not a ratio of two codes, and so depends on the binary point."""
    of_codes = QueryPrecision(core.width, core.n).answer_bias
    return of_codes - (core.format.frac if command == Command.INVERSE else 0)


def decode(core: Core, command: ArrayLike, responses: Responses) -> NDArray:
    """A row of `core.columns` values for each response to a solve, a whiten or an inverse.

    `command` is one for all, or one for each. The row of a refused query is NaN.
    """
    commands = np.broadcast_to(command, len(responses))
    if not np.isin(commands, QUERIES).all():
        raise InputError("only the responses to solve, whiten and inverse are answers")
    places = np.full(responses.lanes.shape, -core.format.frac)
    if core.queries:
        biases = np.array([bias(core, code) for code in Command])[commands]
        places[:, : core.n * core.parts] = (responses.column - biases)[:, None]
    else:
        places[:] = -core.weight_format.frac
    lanes = np.ldexp(responses.lanes.astype(float), places)
    lanes[responses.refused] = np.nan
    return lanes.view(complex) if core.complex else lanes
