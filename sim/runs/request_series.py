"""The requests that carry rows through a core, and where to find each result in the responses."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ... import golden
from ...spec import Command, Core, Requests, Responses, linear
from .transcript import Transcript

Progress = Callable[[int, int], object]
"""Called with the work done so far, and its total."""

Watcher = Callable[[Responses, int], object]
"""Called with the model's responses to the latest rows, and the count of rows so far."""

Encoder = Callable[[slice], Requests]
"""Gives the requests for some of the rows, so that a long run never holds them all."""

# Large enough to vectorise well; small enough that the model's temporaries stay in bounds.
_BATCH_LANES = 1 << 16
_WARY_ROWS = 256


def watcher(progress: Progress | None, total: int) -> Watcher:
    return lambda _, done: progress and progress(done, total)


@dataclass(frozen=True, eq=False)
class Readings:
    """Responses sorted by what they answer. A *mark* is a count of rows at which R is read."""

    rows: Responses
    """With the lanes of the right-hand sides alone."""
    states: NDArray[np.int64]
    """(marks, channels, n + 1, lanes): the rows of [R z], then the residual norms."""
    solves: Responses
    """One for each mark, channel and right-hand side, in that order."""


@dataclass(frozen=True, eq=False)
class RequestSeries:
    """For a core that keeps its factor: load it, stream the rows, and read it at each mark."""

    core: Core
    marks: NDArray[np.int64]
    batches: Callable[[], Iterable[Requests]]
    command: NDArray[np.uint8]
    """Of each request."""
    ends_row: NDArray[np.bool_]
    """Whether each request is the last of a row."""
    expected: Transcript
    """The integer model's responses."""

    @classmethod
    def of(
        cls,
        core: Core,
        initial: NDArray[np.int64],
        rows: Encoder,
        marks: NDArray[np.int64],
        watch: Watcher,
        wary: bool,
    ) -> Self:
        channel, index = np.nonzero(initial.any(axis=2))
        loads = Requests.of(
            core, Command.LOAD, initial[channel, index], index=index, channel=channel
        )
        readout = _readout(core)
        step = core.channels * _WARY_ROWS
        if not wary:
            step = max(step, _BATCH_LANES // core.lanes)

        def batches() -> Iterator[Requests]:
            for start in range(0, marks[-1], step):
                block = rows(slice(start, start + step))
                cuts = [0, *marks[(start < marks) & (marks <= start + step)] - start]
                parts = [] if start else [loads]
                for first, last in pairwise(cuts):
                    parts += [block[first:last], readout]
                yield Requests.join([*parts, block[cuts[-1] :]])

        commands: list[NDArray[np.uint8]] = []

        def answers() -> Iterator[Responses]:
            model, done = golden.IntegerModel(core), 0
            for batch in batches():
                commands.append(batch.command)
                responses, is_row = model.run(batch), _is_row(batch.command)
                done += int(is_row.sum())
                watch(responses[is_row], done)
                yield responses

        expected = Transcript(core.lanes, answers())
        command = np.concatenate(commands)
        return cls(core, marks, batches, command, _is_row(command), expected)

    @property
    def first(self) -> int:
        """The request with which the first row begins."""
        return int(_is_row(self.command).argmax())

    def read(self, responses: Transcript) -> Readings:
        core = self.core
        shape = (len(self.marks), core.channels)
        states = np.zeros((*shape, core.n + 1, core.lanes), np.int64)
        reads = responses.select(self.command == Command.READ).lanes.reshape(*shape, -1, core.lanes)
        states[:, :, : reads.shape[2]] = reads
        rows = responses.select(self.ends_row, first_lane=core.n * core.parts)
        return Readings(rows, states, responses.select(self.command == Command.SOLVE))


def _is_row(command: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (command == np.uint8(Command.UPDATE)) | (command == np.uint8(Command.DOWNDATE))


def _readout(core: Core) -> Requests:
    reads = core.n + 1 if core.rhs else core.n
    command = [Command.READ] * reads + [Command.SOLVE] * core.rhs
    index = [*range(reads), *range(core.rhs)]
    return Requests.join(
        Requests.of(core, command, index=index, channel=channel) for channel in range(core.channels)
    )


class ProblemChain(RequestSeries):
    """For the linear array: a problem for each row, on the U of the last problem that succeeded.

    The integer model supplies each U ahead of time, so the problems go back to back. If the
    hardware's responses equal the model's, then every problem did get the hardware's own last U.
    """

    @classmethod
    def of(
        cls,
        core: Core,
        initial: NDArray[np.int64],
        rows: Encoder,
        marks: NDArray[np.int64],
        watch: Watcher,
        wary: bool,
    ) -> Self:
        model, factor = golden.IntegerModel(core), initial[0, : core.n]
        problems, answers, sent = [], [], rows(slice(None))
        for command, x in zip(sent.command, sent.lanes, strict=True):
            problems.append(linear.problems(core, command, x, factor))
            answers.append(model.run(problems[-1]))
            outcome = linear.outcomes(core, problems[-1], answers[-1])
            if not answers[-1].refused[-1]:
                factor = outcome.factor[0]
            watch(answers[-1][-1:], len(problems))
        requests, expected = Requests.join(problems), Transcript(core.lanes, answers)
        ends_row = np.roll(_is_row(requests.command), -1)
        return cls(core, marks, lambda: [requests], requests.command, ends_row, expected)

    def read(self, responses: Transcript) -> Readings:
        core, (requests,) = self.core, self.batches()
        rows = responses.select(self.ends_row, first_lane=core.lanes)
        given = requests[1 : self.ends_row.argmax() + 1]
        initial = np.zeros((1, core.n, core.lanes), np.int64)
        initial[0, given.index] = given.lanes
        answers = responses.whole()
        factors = np.concatenate([initial, linear.outcomes(core, requests, answers).factor])
        latest = np.maximum.accumulate(np.where(rows.refused, 0, np.arange(1, len(rows) + 1)))
        states = np.zeros((len(self.marks), 1, core.n + 1, core.lanes), np.int64)
        states[:, 0, : core.n] = factors[latest[self.marks - 1]]
        return Readings(rows, states, answers[:0])
