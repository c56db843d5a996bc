"""The packets of the linear array, which keeps no factor between problems.

A problem is an UPDATE or DOWNDATE that carries x, then the rows of R, each with its index. The
response to LOAD k carries row k of U; all others carry zeros. None waits for a later request.

Most problems are LOAD 0 to n - 1. Algorithm A's downdate needs R twice: SOLVE 0 to n - 1 for the
forward substitution, then LOAD n - 1 down to 0 for the rotations.

Once a problem fails, each of its responses repeats the status and column, so the last one gives the
outcome. A request out of turn is a BAD_COMMAND and ends the problem. An UPDATE or DOWNDATE is never
out of turn: it always begins a new one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .core import Core
from .errors import InputError
from .protocol import Batch, Command, Requests, Responses

__all__ = ["Outcomes", "outcomes", "problems"]

OPENERS = (Command.UPDATE, Command.DOWNDATE)


@dataclass(frozen=True, eq=False)
class Outcomes(Batch):
    """What came of each problem. `factor` has n rows of lanes, all zero if the problem failed."""

    status: NDArray[np.uint8]
    column: NDArray[np.uint8]
    factor: NDArray[np.int64]


def packet(core: Core, opener: int) -> list[tuple[int, int]]:
    """The command and index of each request in a problem that begins with `opener`."""
    rows = range(core.n)
    if core.algorithm == "A" and opener == Command.DOWNDATE:
        body = [(Command.SOLVE, k) for k in rows] + [(Command.LOAD, k) for k in reversed(rows)]
    else:
        body = [(Command.LOAD, k) for k in rows]
    return [(opener, 0), *body]


def problems(core: Core, command: ArrayLike, x: ArrayLike, factor: ArrayLike) -> Requests:
    """The requests for one problem or, given a leading axis, for many back to back.

    `x` is a row of `core.lanes` codes, and `factor` is n such rows.
    """
    openers, x, factor = np.asarray(command), np.asarray(x), np.asarray(factor)
    if not np.isin(openers, OPENERS).all():
        raise InputError("a problem must begin with UPDATE or DOWNDATE")
    if x.shape[-1:] != (core.lanes,) or factor.shape[-2:] != (core.n, core.lanes):
        raise InputError(f"x must be a row of {core.lanes} lanes, and the factor {core.n} of them")
    counts = {openers.shape, x.shape[:-1], factor.shape[:-2]} - {(), (1,)}
    if len(counts) > 1 or any(len(shape) > 1 for shape in counts):
        raise InputError("give a command, an x and a factor for each problem, or one for all")
    (count,) = counts.pop() if counts else (1,)

    openers = np.broadcast_to(openers, count).astype(np.uint8)
    lengths = np.array([len(packet(core, opener)) for opener in OPENERS])[openers]
    starts = np.cumsum(lengths) - lengths
    header = np.zeros((lengths.sum(), 2), np.uint8)
    for opener in OPENERS:
        beats = packet(core, opener)
        header[starts[openers == opener, None] + np.arange(len(beats))] = beats
    commands, indices = header.T
    factors = np.broadcast_to(factor, (count, core.n, core.lanes))
    lanes = factors[np.repeat(np.arange(count), lengths), indices].astype(np.result_type(x, factor))
    lanes[starts] = x
    return Requests.of(core, commands, lanes, index=indices)


def outcomes(core: Core, requests: Requests, responses: Responses) -> Outcomes:
    """Read the responses to requests that `problems` made."""
    problem = np.cumsum(np.isin(requests.command, OPENERS)) - 1
    last = responses[np.flatnonzero(np.diff(problem, append=-1))]
    loads = requests.command == Command.LOAD
    factor = np.zeros((len(last), core.n, core.lanes), np.int64)
    factor[problem[loads], requests.index[loads]] = responses.lanes[loads]
    factor[last.refused] = 0
    return Outcomes(last.status, last.column, factor)
