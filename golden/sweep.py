"""The integer model of an array: a run of operations through every cell of one factor."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..spec import Command, Core, Status
from ..spec.action import Action
from ..spec.precision import Precision
from . import cells
from .arithmetic import Codes, code_type

_CELL_STEPS_AT_ONCE = 200_000  # bounds memory, and keeps the arrays within the CPU's cache


class Factor(NamedTuple):
    """The state of every cell: r_kk² by column; r_kk · r_kj and r_kj by row."""

    squares: list[Codes]
    products: list[Codes]
    entries: list[Codes]

    @classmethod
    def zero(cls, core: Core) -> "Factor":
        dtype = code_type(Precision.of(core))
        rows = [np.zeros((core.columns - 1 - k, core.parts), dtype) for k in range(core.n)]
        return cls([np.zeros(1, dtype)] * core.columns, rows, rows)


class Sweep(NamedTuple):
    """The outcome of each operation. It means nothing after the first that was refused."""

    status: Codes
    column: Codes
    answer: Codes
    factor_after: Callable[[int], Factor]


def longest_run(core: Core) -> int:
    """How many operations to give one sweep."""
    return max(_CELL_STEPS_AT_ONCE // (core.columns * (core.n + 1) // 2), 64)


def sweep(core: Core, factor: Factor, command: Codes, index: Codes, x: Codes) -> Sweep:
    """Apply updates, downdates, reads, loads and clears. `x` is (time, columns, parts)."""
    precision = Precision.of(core)
    blank = (command == Command.READ) | (command == Command.CLEAR)
    x = np.where(blank[:, None, None], 0, x).astype(code_type(precision))
    overflow = np.zeros(x.shape[:2], bool)
    minus_gain = np.full(len(x), -1 << precision.magnitude, x.dtype)
    diagonals: list[cells.BoundaryRun] = []
    rows: list[cells.InternalRun] = []

    for k in range(core.columns):
        action = _actions(command, selected=index == min(k, core.n))
        arguments = factor.squares[k], action, x[:, k], overflow[:, k], minus_gain
        diagonal = cells.boundary(precision, core.algorithm, *arguments, norm=k >= core.n)
        diagonals.append(diagonal)
        if k < core.n:
            state = factor.products[k], factor.entries[k]
            row = cells.internal(precision, diagonal.rotation, *state, x[:, k + 1 :])
            rows.append(row)
            x[:, k + 1 :], minus_gain = row.x, diagonal.minus_gain
            overflow[:, k + 1 :] |= row.overflow

    def factor_after(time: int) -> Factor:
        return Factor(
            [diagonal.squares[time : time + 1].copy() for diagonal in diagonals],
            [row.products[time].copy() for row in rows],
            [row.entries[time].copy() for row in rows],
        )

    verdicts = np.stack([diagonal.status for diagonal in diagonals], axis=1)
    column = (verdicts != Status.OK).argmax(axis=1)
    answer = np.stack([diagonal.answer for diagonal in diagonals], axis=1)
    return Sweep(verdicts[np.arange(len(x)), column], column, answer, factor_after)


def _actions(command: Codes, selected: Codes) -> Codes:
    """A clear loads zeros into every row."""
    elsewhere = np.array([Action.UPDATE, Action.DOWNDATE, Action.CARRY, Action.HOLD, Action.LOAD])
    here = np.array([Action.UPDATE, Action.DOWNDATE, Action.READ, Action.LOAD, Action.LOAD])
    return np.where(selected, here[command], elsewhere[command])
