"""From the arguments of `simulate` and `advise` to a core and its dataset."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...spec import Core, InputError
from ...spec.ops import NUMBERS
from . import ops
from .dataset import Dataset
from .shaping import Taps
from .values import as_rows, locate_in_array, per_row


def from_arguments(
    rows: ArrayLike,
    core: Core | None,
    *,
    op: ArrayLike | None,
    taps: int,
    row_weight: ArrayLike | None,
    downdates: ArrayLike | None = None,
    whiten: ArrayLike | None = None,
    inverse: ArrayLike | None = None,
    **rest: Any,
) -> tuple[Core, Dataset]:
    """With no `core`, it is a triangular array that fits the rows."""
    if downdates is not None:
        if op is not None:
            raise InputError("give either op or downdates, not both")
        rows, op = _updates_first(rows, downdates)
    rows, delay_lines = as_rows(rows), Taps(taps)
    numbers = None if op is None else ops.numbered(op, len(rows), locate_in_array)
    for word, asked in (("whiten", whiten), ("inverse", inverse)):
        if asked is not None:
            asked = _padded(as_rows(asked), rows.shape[1], core.rhs if core else 0, word)
            numbers = np.full(len(rows), NUMBERS["update"]) if numbers is None else numbers
            numbers = np.append(numbers, np.full(len(asked), NUMBERS[word]))
            if row_weight is not None:
                row_weight = np.append(
                    per_row(row_weight, len(rows), "the row weight"), np.ones(len(asked))
                )
            rows = np.concatenate([rows, asked])
    core = core or Core(
        n=rows.shape[1] * taps, complex=np.iscomplexobj(rows), queries=ops.need_queries(numbers)
    )
    return core, Dataset.of(core, rows, op=numbers, taps=delay_lines, row_weight=row_weight, **rest)


def _updates_first(updates: ArrayLike, downdates: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
    groups = [(as_rows(g), sign) for g, sign in ((updates, 1), (downdates, -1)) if np.size(g)]
    if len({group.shape[1] for group, _ in groups}) != 1:
        raise InputError("rows and downdates must have the same columns, and not both be empty")
    signs = [np.full(len(group), sign) for group, sign in groups]
    return np.concatenate([group for group, _ in groups]), np.concatenate(signs)


def _padded(asked: NDArray, columns: int, rhs: int, word: str) -> NDArray:
    """A query may leave out its right-hand sides."""
    if asked.shape[1] not in (columns, columns - rhs):
        raise InputError(f"each row of {word} needs {columns - rhs} entries, not {asked.shape[1]}")
    return np.pad(asked, ((0, 0), (0, columns - asked.shape[1])))
