"""The requests that carry rows through a core, and where to find each result in the responses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .. import golden
from ..spec import Command, Core, Requests, Responses, linear

Progress = Callable[[int, int], object]
"""Called with the work done so far, and its total."""

Watcher = Callable[[Responses, int], object]
"""Called with the model's responses to the latest rows, and the count of rows so far."""

# Large enough to vectorise well; small enough that the model's temporaries stay in bounds.
_MODEL_LANES = 1 << 18
_WARY_ROWS = 256


def watcher(progress: Progress | None, total: int) -> Watcher:
    return lambda _, done: progress and progress(done, total)


@dataclass(frozen=True, eq=False)
class Readings:
    """Responses sorted by what they answer. A *mark* is a count of rows at which R is read."""

    rows: Responses
    states: NDArray[np.int64]
    """(marks, channels, n + 1, lanes): the rows of [R z], then the residual norms."""
    solves: Responses
    """One for each mark, channel and right-hand side, in that order."""


@dataclass(frozen=True, eq=False)
class Script:
    """For a core that keeps its factor: load it, stream the rows, and read it at each mark."""

    core: Core
    marks: NDArray[np.int64]
    requests: Requests
    expected: Responses
    """The integer model's responses."""
    first: int
    """The request with which the first row begins."""
    row_ends: NDArray[np.intp]
    """The request with which each row ends."""

    @classmethod
    def write(
        cls,
        core: Core,
        initial: NDArray[np.int64],
        rows: Requests,
        marks: NDArray[np.int64],
        watch: Watcher,
        wary: bool,
    ) -> Self:
        channel, index = np.nonzero(initial.any(axis=2))
        loads = Requests.of(
            core, Command.LOAD, initial[channel, index], index=index, channel=channel
        )
        readout = _readout(core)
        parts = [loads]
        for start, end in zip(np.append(0, marks[:-1]), marks, strict=True):
            parts += [rows[start:end], readout]
        requests = Requests.join(parts)

        is_row = np.isin(requests.command, (Command.UPDATE, Command.DOWNDATE))
        model, answers, done = golden.IntegerModel(core), [], 0
        step = _WARY_ROWS * core.channels if wary else _MODEL_LANES // core.lanes
        for start in range(0, len(requests), step):
            block = slice(start, start + step)
            answers.append(model.run(requests[block]))
            done += int(is_row[block].sum())
            watch(answers[-1][is_row[block]], done)
        row_ends = np.flatnonzero(is_row)
        return cls(core, marks, requests, Responses.join(answers), len(loads), row_ends)

    def read(self, responses: Responses) -> Readings:
        core, command = self.core, self.requests.command
        shape = (len(self.marks), core.channels)
        states = np.zeros((*shape, core.n + 1, core.lanes), np.int64)
        reads = responses.lanes[command == Command.READ].reshape(*shape, -1, core.lanes)
        states[:, :, : reads.shape[2]] = reads
        return Readings(responses[self.row_ends], states, responses[command == Command.SOLVE])


def _readout(core: Core) -> Requests:
    reads = core.n + 1 if core.rhs else core.n
    command = [Command.READ] * reads + [Command.SOLVE] * core.rhs
    index = [*range(reads), *range(core.rhs)]
    return Requests.join(
        Requests.of(core, command, index=index, channel=channel) for channel in range(core.channels)
    )


class Chain(Script):
    """For the linear array: a problem for each row, on the U of the last problem that succeeded.

    The integer model supplies each U ahead of time, so the problems go back to back. If the
    hardware's responses equal the model's, then every problem did get the hardware's own last U.
    """

    @classmethod
    def write(
        cls,
        core: Core,
        initial: NDArray[np.int64],
        rows: Requests,
        marks: NDArray[np.int64],
        watch: Watcher,
        wary: bool,
    ) -> Self:
        model, factor = golden.IntegerModel(core), initial[0, : core.n]
        problems, answers = [], []
        for command, x in zip(rows.command, rows.lanes, strict=True):
            problems.append(linear.problems(core, command, x, factor))
            answers.append(model.run(problems[-1]))
            outcome = linear.outcomes(core, problems[-1], answers[-1])
            if not answers[-1].refused[-1]:
                factor = outcome.factor[0]
            watch(answers[-1][-1:], len(problems))
        row_ends = np.cumsum([len(problem) for problem in problems]) - 1
        return cls(core, marks, Requests.join(problems), Responses.join(answers), 0, row_ends)

    def read(self, responses: Responses) -> Readings:
        core, rows = self.core, responses[self.row_ends]
        given = self.requests[: self.row_ends[0] + 1]
        initial = np.zeros((1, core.n, core.lanes), np.int64)
        initial[0, given.index[1:]] = given.lanes[1:]
        factors = np.concatenate([initial, linear.outcomes(core, self.requests, responses).factor])
        latest = np.maximum.accumulate(np.where(rows.refused, 0, np.arange(1, len(rows) + 1)))
        states = np.zeros((len(self.marks), 1, core.n + 1, core.lanes), np.int64)
        states[:, 0, : core.n] = factors[latest[self.marks - 1]]
        return Readings(rows, states, responses[:0])
