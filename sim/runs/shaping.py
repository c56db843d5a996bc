"""What is done to rows before they are sent: delay lines, and weights."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...spec import Command, Core, InputError
from ...spec.core import MAX_ORDER
from .values import Locator, per_row


@dataclass(frozen=True)
class Taps:
    """Each regressor becomes its last `count` samples, but for so many `constant` ones in front."""

    count: int
    constant: int = 0

    def __post_init__(self) -> None:
        most = max(MAX_ORDER.values())
        if not isinstance(self.count, numbers.Integral) or not 1 <= self.count <= most:
            raise InputError(f"taps must be a whole number from 1 to {most}, not {self.count!r}")

    def sources(self, columns: int, rhs: int) -> list[tuple[int, int]]:
        """For each column that results: the one that it comes from, and its delay."""
        lengths = (self.count if self.constant <= j < columns - rhs else 1 for j in range(columns))
        return [(j, delay) for j, length in enumerate(lengths) for delay in range(length)]

    def names(self, names: Sequence[str], rhs: int) -> list[str]:
        sources = self.sources(len(names), rhs)
        return [f"{names[j]}_lag{delay}" if delay else names[j] for j, delay in sources]

    def applied(
        self, rows: NDArray, rhs: int, command: NDArray, channel: NDArray, locate: Locator
    ) -> NDArray:
        """Each channel has its own delay lines, which only an update moves.

        So a whiten just before the update of the same sample gives its a-priori error.
        """
        if self.count == 1:
            return rows
        if (whole := np.isin(command, (Command.DOWNDATE, Command.INVERSE))).any():
            raise InputError(
                f"{locate(int(whole.argmax()), None)}: a downdate or an inverse needs a whole row, "
                "which taps cannot make from one sample; use a window, or write out the taps"
            )
        columns, delays = np.array(self.sources(rows.shape[1], rhs)).T
        tapped = rows[:, columns]
        for number in np.unique(channel):
            mine = np.flatnonzero(channel == number)
            moves = command[mine] == Command.UPDATE
            line = np.vstack([np.zeros((self.count, rows.shape[1])), rows[mine[moves]]])
            ends = self.count + np.cumsum(moves) - moves
            for j in np.flatnonzero(delays):
                tapped[mine, j] = line[ends - delays[j], columns[j]]
        return tapped


NO_TAPS = Taps(1)


def without_ignored(core: Core, rows: NDArray, command: NDArray) -> NDArray:
    """Zeros for all of a solve's row and for an inverse's y, which may hold anything."""
    solves, inverts = (command == np.uint8(code) for code in (Command.SOLVE, Command.INVERSE))
    if not (solves.any() or inverts.any()):
        return rows
    rows = rows.copy()
    rows[solves] = rows[inverts, rows.shape[1] - core.rhs :] = 0
    return rows


def weighted(rows: NDArray, weight: ArrayLike, command: NDArray, locate: Locator) -> NDArray:
    """Each row times the root of its weight. The b of an inverse is no row, and has none."""
    is_row = ~np.isin(command, (Command.SOLVE, Command.INVERSE))
    weights = np.where(is_row, per_row(weight, len(rows), "the row weight"), 1)
    if (wrong := ~(np.isfinite(weights) & (weights >= 0))).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{locate(row, None)}: the row's weight is {weights[row]:g}, but must be finite and "
            "not negative; to remove a row, downdate it"
        )
    return rows * np.sqrt(weights)[:, None]
