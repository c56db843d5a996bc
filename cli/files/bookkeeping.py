"""Tell the columns that an instrument adds, its clocks and counters, from the data."""

import re

import numpy as np
from numpy.typing import NDArray

from .table import Column, Table

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_CLOCK_WORDS = {"time", "date", "elapsed", "epoch", "utc", "seconds", "millis", "micros"}
_STAMP_WORDS = {"timestamp", "datetime"}
_SHORT_CLOCK = re.compile(r"ts?([_ /]*[(\[]?([mnuµ]?s|sec)[)\]]?)?", re.IGNORECASE)
_COUNTED = r"index|idx|row|sample|id|rec|record|seq|sequence|line|scan|frame|entry|packet|point"
_NUMBER = r"no|nr|num|number|count|counter|index|id|#"
_COUNTER = re.compile(rf"unnamed: 0|(?:{_COUNTED})[-_. ]*(?:{_NUMBER})?\.?|(?:{_NUMBER})\.?", re.I)
_ILA = "sample in buffer", "sample in window"
_UNIX_TIMES = (1e9, 2.2e9)  # the years 2001 to 2039


def not_data(table: Table, column: Column, op: Column | None, channel: Column | None) -> str | None:
    """Why a column is left out. Rising alone is no reason: many a predictor does."""
    keep, name = "; name it in --columns to keep it", column.name.lower()
    if name in _ILA or (name == "trigger" and table.columns[0].name.lower() in _ILA):
        return "is the logic analyser's own" + keep
    if np.iscomplexobj(column.values):
        return None
    if column.is_text:
        return "is text"
    words = {word.lower() for word in _WORDS.findall(column.name)}
    if words & _STAMP_WORDS or (
        words & _CLOCK_WORDS and (column.fault or column.gap or len(table) == 1)
    ):
        return "is a timestamp" + keep

    steps = _steps(column, op, channel)
    mostly_ordered = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
    rising = len(steps) > 1 and (steps > 0).all()
    if (words & _CLOCK_WORDS and mostly_ordered) or (
        rising and (_SHORT_CLOCK.fullmatch(column.name) or _is_unix_time(column.values))
    ):
        return "is a timestamp" + keep
    # A data frame's index has no name, where the other columns have.
    if column.position == 0 and not column.name and all(c.name for c in table.columns[1:]):
        named = [c for c in table.columns[1:] if c not in (op, channel)]
        return "numbers the rows" + keep if named else None
    # A logger's count may skip a record, or start again.
    counts = len(steps) > 1 and (steps == 1).sum() >= 0.9 * len(steps)
    if counts and (_COUNTER.fullmatch(column.name) or _COUNTER.fullmatch(column.unit)):
        return "numbers the rows" + keep
    return None


def _steps(column: Column, op: Column | None, channel: Column | None) -> NDArray:
    """A downdate repeats an old row with its old time, and each channel has a clock of its own."""
    fresh = op.values == 1 if op and not op.fault else slice(None)
    with np.errstate(all="ignore"):
        if channel is None:
            return np.diff(column.values[fresh])
        groups = channel.values[fresh]
        order = np.argsort(groups, kind="stable")
        return np.diff(column.values[fresh][order])[np.diff(groups[order]) == 0]


def _is_unix_time(values: NDArray) -> bool:
    """Rising values that span under a year, in seconds or a thousandth, millionth or billionth."""
    low, high = values.min(), values.max()
    return any(
        _UNIX_TIMES[0] * unit < low and high < _UNIX_TIMES[1] * unit and high - low < 3e7 * unit
        for unit in (1, 1e3, 1e6, 1e9)
    )
