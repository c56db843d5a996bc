"""Check every weight and answer of a run against float64, and warn of those that fail."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....spec import Command, Responses, Status
from ..dataset import Dataset
from ..reference import Held, Reference
from ..result import Caveat
from ..units import Units
from ..values import extremes
from . import errors
from .causes import TOLERANCE, Incident

_VALUES_AT_ONCE = 1 << 20


class Checked(NamedTuple):
    """Solves or queries of one kind, each with the count of rows that came before it."""

    command: Command
    channel: NDArray
    mark: NDArray
    status: NDArray
    error: NDArray

    @property
    def answered(self) -> NDArray[np.bool_]:
        return np.isin(self.status, (Status.OK, Status.STALE))

    def only(self, chosen: NDArray | slice) -> "Checked":
        return Checked(self.command, *(field[chosen] for field in self[1:]))


@dataclass(frozen=True, eq=False)
class Audit:
    dataset: Dataset
    units: Units
    rows: Responses

    def of_weights(self, weights: NDArray, status: NDArray, marks: NDArray, held: Held) -> Checked:
        """Each is a stack, by mark and then by channel."""
        core = self.units.core
        mark = np.repeat(marks, core.channels)
        channel = np.tile(np.arange(core.channels), len(marks))
        error = errors.of_weights(weights, held.factor(core.n), core.n)
        return Checked(Command.SOLVE, channel, mark, status, error)

    def of_answers(self, command: Command, values: NDArray) -> Checked:
        dataset, core = self.dataset, self.units.core
        rows = np.flatnonzero(dataset.command == command)
        error, step = np.empty(len(rows)), max(_VALUES_AT_ONCE // core.columns**2, 1)
        for channel in np.unique(dataset.channel[rows]):
            exact = Reference(dataset, core, self.rows.refused, channel)
            mine = np.flatnonzero(dataset.channel[rows] == channel)
            for some in np.split(mine, range(step, len(mine), step)):
                factors, asked = exact.at(rows[some]).factor(core.n), dataset.rows[rows[some]]
                error[some] = errors.of_answers(command, values[some], asked, factors, core.n)
        return Checked(command, dataset.channel[rows], rows, self.rows.status[rows], error)

    def warnings(self, weights: Checked | None, answers: list[Checked]) -> list[Caveat]:
        found = [*self._rounded_away(), *self._lost_norms()]
        if weights is not None:
            last = weights.mark == len(self.dataset)
            found += self._last_weights(weights.only(last))
            # A snapshot may well come too early to have weights, and says so by being NaN.
            found += self._among(weights.only(~last & weights.answered), "snapshots of the weights")
        for checked in answers:
            found += self._among(checked, f"answers to {checked.command.name.lower()}")
        return found

    def _incident(self, checked: Checked, i: int) -> Incident:
        channel, mark, status = (int(field[i]) for field in checked[1:-1])
        context = self.dataset, self.units, self.rows.refused
        return Incident(*context, checked.command, channel, mark, status, float(checked.error[i]))

    def _last_weights(self, weights: Checked) -> Iterator[Caveat]:
        for i in np.flatnonzero(~(weights.error <= TOLERANCE)):
            whose = f" of channel {weights.channel[i]}" if self.units.core.channels > 1 else ""
            kind, cause = self._incident(weights, int(i)).cause()
            yield Caveat(kind, f"the weights{whose} {_fault(weights, int(i))}: {cause}")

    def _among(self, checked: Checked, noun: str) -> Iterator[Caveat]:
        """One warning for those that are wrong, one for the unchecked and one for the refused."""
        error, answered = checked.error, checked.answered
        for failed in (error > TOLERANCE, answered & np.isnan(error), ~answered):
            if not failed.any():
                continue
            # The worst, or else the last, since early ones may merely have come too soon.
            places = np.flatnonzero(failed)[::-1]
            i = int(places[np.nan_to_num(error[places]).argmax()])
            incident = self._incident(checked, i)
            if not answered[i] and incident.too_few_rows():
                continue
            kind, cause = incident.cause()
            where = self.dataset.locate(min(checked.mark[i], len(self.dataset) - 1), None)
            yield Caveat(
                kind,
                f"{failed.sum():,} of {len(failed):,} {noun} {_fault(checked, i, 'up to ')}. "
                f"At {where}, {cause}",
            )

    def _rounded_away(self) -> Iterator[Caveat]:
        dataset, core = self.dataset, self.units.core
        steps = core.format.lsb * np.exp2(-self.units.shifts)
        starts = np.abs(np.diagonal(dataset.initial[:, : core.n], axis1=1, axis2=2))
        least_start = np.where(starts, starts, np.inf).min(axis=0)
        sizes = {
            "the starting factor (--loading or --initial)": least_start,
            "every sample": np.abs(extremes(dataset.samples)).max(axis=0),
        }
        for what, size in sizes.items():
            if (lost := (size > 0) & (size < steps[: len(size)])).any():
                j = int(lost.argmax())
                yield Caveat(
                    "rounded",
                    f"{what} rounds to nothing, or to a single step, in {dataset.names[j]}: it is "
                    f"{size[j]:.2g} there, and a step is {steps[j]:.2g}; make it larger, "
                    f"or {'widen the exponent' if core.float else 'raise --width'}",
                )

    def _lost_norms(self) -> Iterator[Caveat]:
        if (lost := self.rows.status == Status.NORM_LOST).any():
            where = self.dataset.locate(int(lost.argmax()), None)
            yield Caveat(
                "norm",
                f"the residual norm means nothing after {where}, whose downdate took more from it "
                "than it held; remove only rows that were added",
            )


def unexplained(units: Units, state: NDArray, column: int, rows: float) -> NDArray:
    """Of each right-hand side, where a solve found `column` singular: the norm of what z holds in
    the directions that are only rounding noise, and that therefore belongs to the residual."""
    n, codes = units.core.n, units.codes_per_unit(state)
    r = state[:n, :n] * codes[:n]
    directions, sizes, _ = np.linalg.svd(r)
    noise = sizes <= max(abs(r[column, column]), np.sqrt(2 * n * rows), sizes[-1])
    return np.linalg.norm(directions[:, noise].conj().T @ state[:n, n:], axis=0)


def _fault(checked: Checked, i: int, bound: str = "") -> str:
    if not checked.answered[i]:
        reason = "singular" if checked.status[i] == Status.INDEFINITE else "out of range"
        return f"were refused as {reason}"
    if np.isnan(checked.error[i]):
        return "cannot be checked, since float64 finds no solution"
    return f"are off by {bound}{checked.error[i]:.1%}"
