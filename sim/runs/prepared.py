"""A run in two halves: data into requests, and responses into a result.

prepared = prepare(dataset, core)
responses = ...  # whatever carries prepared.requests to prepared.core, fresh from reset
result = prepared.interpret(responses, source="...")
"""

import numbers
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...spec import Command, Core, InputError, Requests, Responses, Status
from . import reference
from .dataset import Dataset, locate_in_factor
from .request_series import ProblemChain, RequestSeries, Watcher
from .result import Refusal, Result, Snapshots, Stretch, Unsolved
from .transcript import Transcript
from .units import Units

_MAX_SNAPSHOT_VALUES = 50_000_000
REASONS = {
    Status.INDEFINITE: "not positive definite",
    Status.OVERFLOW: "overflow",
    Status.BAD_COMMAND: "bad command",
}
_SOLVE_REASONS = {**REASONS, Status.INDEFINITE: "singular"}


@dataclass(frozen=True, eq=False)
class PreparedRun:
    dataset: Dataset
    units: Units
    series: RequestSeries

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        units: Units,
        every: int | None,
        watch: Watcher,
        *,
        wary: bool = False,
    ) -> Self:
        """The requests for a dataset in settled units, and the integer model's responses.

        `wary` takes small steps, for a watcher that may end the run: refusals are slow to model.
        """
        core, marks = units.core, snapshot_marks(dataset, units.core, every)
        for state in dataset.initial:
            units.check(state, locate_in_factor)
        units.check(dataset.rows, dataset.locate)

        def rows(span: slice) -> Requests:
            command = np.where(dataset.downdate[span], Command.DOWNDATE, Command.UPDATE)
            lanes = units.encode(dataset.rows[span])
            return Requests.of(core, command, lanes, channel=dataset.channel[span])

        initial = units.encode(dataset.initial)
        kind = ProblemChain if core.array == "linear" else RequestSeries
        return cls(dataset, units, kind.of(core, initial, rows, marks, watch, wary))

    @property
    def core(self) -> Core:
        """The core with its formats settled."""
        return self.series.core

    @property
    def requests(self) -> Requests:
        return Requests.join(self.series.batches())

    def predict(self) -> Result:
        """The result by the integer model alone."""
        return self.interpret(self.series.expected, source="integer model")

    def interpret(self, responses: Responses | Transcript, *, source: str) -> Result:
        if isinstance(responses, Responses):
            responses = Transcript(self.core.lanes, [responses])
        core, n, marks = self.core, self.core.n, self.series.marks
        readings = self.series.read(responses)
        rows, states = readings.rows, self.units.decode(readings.states)
        grams = reference.gram_matrices(self.dataset, core, rows.refused, marks)
        errors = reference.gram_error(states[..., :n, :n], grams).max(axis=1)
        residuals = self.units.decode(rows.lanes, first_column=n)
        residuals[rows.refused] = np.nan
        weights = self._weights(readings.solves)
        if core.channels == 1:
            states, weights = states[:, 0], weights[:, 0]
        return Result(
            core=core,
            shifts=tuple(self.units.shifts.tolist()),
            rows=len(rows),
            state=states[-1] if core.rhs else states[-1, ..., :n, :],
            weights=weights[-1],
            residuals=residuals,
            residual=float(errors[-1]),
            refused=[
                Refusal(int(row), int(rows.column[row]), _reason(REASONS, rows.status[row]))
                for row in np.flatnonzero(rows.refused)
            ],
            unsolved=self._unsolved(readings.solves),
            stale=self._stale(rows),
            snapshots=Snapshots(marks, states[..., :n, :n], weights, errors),
            mismatch=self._mismatch(responses),
            source=source,
        )

    def _weights(self, solves: Responses) -> NDArray:
        shape = (len(self.series.marks), self.core.channels, self.core.rhs)
        weights = self.units.decode_weights(solves.lanes.reshape(*shape, self.core.lanes))
        return np.where(solves.refused.reshape(shape)[:, :, None, :], np.nan, weights)

    def _unsolved(self, solves: Responses) -> list[Unsolved]:
        last = solves[len(solves) - self.core.channels * self.core.rhs :]
        return [
            Unsolved(
                *divmod(int(i), self.core.rhs),
                int(last.column[i]),
                _reason(_SOLVE_REASONS, last.status[i]),
            )
            for i in np.flatnonzero(last.refused)
        ]

    def _stale(self, rows: Responses) -> list[Stretch]:
        stretches = []
        for channel in np.unique(self.dataset.channel[rows.status == Status.STALE]):
            taken = np.flatnonzero((self.dataset.channel == channel) & ~rows.refused)
            stale = rows.status[taken] == Status.STALE
            edges = np.flatnonzero(np.diff(stale, prepend=False, append=False)).reshape(-1, 2)
            stretches += [Stretch(int(channel), int(taken[a]), int(taken[b - 1])) for a, b in edges]
        return sorted(stretches, key=lambda stretch: stretch.first)

    def _mismatch(self, got: Transcript) -> str | None:
        wanted = self.series.expected
        pairs = zip(got.blocks(), wanted.blocks(), strict=True)
        differs = np.concatenate([_differ(a, b) for (_, a), (_, b) in pairs])
        if not differs.any():
            return None
        i, count = int(differs.argmax()), differs.sum()
        differs[i + 1 :] = False
        hardware, model = (
            f"status {r.status[0]}, column {r.column[0]}, channel {r.channel[0]}, "
            f"lanes {r.lanes[0].tolist()}"
            for r in (got.select(differs), wanted.select(differs))
        )
        return (
            f"{count:,} of {len(got):,} responses differ; the first answers request {i} "
            f"({Command(self.series.command[i]).name.lower()}) with {hardware}, "
            f"where the model has {model}"
        )


def _differ(a: Responses, b: Responses) -> NDArray[np.bool_]:
    header = (a.status != b.status) | (a.column != b.column) | (a.channel != b.channel)
    return header | (a.lanes != b.lanes).any(axis=1)


def _reason(reasons: dict[Status, str], status: int) -> str:
    return next((text for known, text in reasons.items() if known == status), f"status {status}")


def snapshot_marks(dataset: Dataset, core: Core, every: int | None) -> NDArray[np.int64]:
    if every is None:
        return np.array([len(dataset)])
    if not isinstance(every, numbers.Integral) or every < 1:
        raise InputError(f"every must be a whole number of rows, from 1, not {every!r}")
    marks = np.append(np.arange(every, len(dataset), every), len(dataset))
    if len(marks) * core.channels * core.lanes**2 > _MAX_SNAPSHOT_VALUES:
        raise InputError(
            f"{len(marks):,} snapshots would hold over {_MAX_SNAPSHOT_VALUES:,} values; "
            "take them less often"
        )
    return marks
