"""Give each column of a table its role: data, right-hand side, op, channel, weight or none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...spec import InputError
from .source import read_table
from .table import Column, LineNumbers, Table, place

_PART = re.compile(r"(.+?)[-_. ]+\(?(?:(re|real)|im|imag)\)?", re.IGNORECASE)
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_CLOCK_WORDS = {"time", "date", "elapsed", "epoch", "utc", "seconds", "millis", "micros"}
_STAMP_WORDS = {"timestamp", "datetime"}
_SHORT_CLOCK = re.compile(r"ts?([_ /]*[(\[]?([mnuµ]?s|sec)[)\]]?)?", re.IGNORECASE)
_COUNTER = re.compile(r"unnamed: 0|index|idx|row|sample|id", re.IGNORECASE)
_UNIX_TIMES = (1e9, 2.2e9)  # the years 2001 to 2039


@dataclass(frozen=True, eq=False)
class Recording:
    rows: NDArray
    names: list[str]
    op: NDArray | None
    channel: NDArray | None
    notices: list[str]
    source: str
    lines: LineNumbers | None
    labels: list[str]
    weight: NDArray | None = None

    def locate(self, row: int, column: int | None) -> str:
        where = place(self.source, self.lines, row)
        return where if column is None else f"{where}, {self.labels[column]}"


class Entry(NamedTuple):
    """A column of the data: one of the file's, or a real and an imaginary part."""

    name: str
    parts: list[Column]


def read_rows(
    path: str,
    *,
    columns: Sequence[str] = (),
    targets: Sequence[str] = (),
    intercept: bool = False,
    variable: str | None = None,
    weight: str | None = None,
) -> Recording:
    """The rows are a column of ones if `intercept`, then `columns` or else all, then `targets`."""
    table = read_table(path, variable, ("rows",))
    op, channel, entries = assign_roles(table)
    last = _pick(table, entries, targets, "--target")
    chosen = _pick(table, entries, columns, "--columns")
    weights = [] if weight is None else _pick(table, entries, [weight], "--row-weight")
    if weight is not None and (not weights or weights[0] in last or len(weights[0].parts) > 1):
        raise InputError(f"--row-weight needs a real column with no other role, not {weight!r}")
    if not columns:
        for entry in entries:
            if entry not in last + weights and (kind := _not_data(table, entry, op, channel)):
                table.notices.append(f"left out {entry.parts[0]}, which {kind}")
            else:
                chosen.append(entry)
    chosen = [entry for entry in chosen if entry not in last + weights] + last
    if not chosen:
        raise InputError(f"{table.source} has no column of data; name one with --columns")
    recording = gather(table, chosen, op, channel, intercept)
    if not weights:
        return recording
    table.check(weights[0].parts)
    return replace(recording, weight=weights[0].parts[0].values)


def assign_roles(table: Table) -> tuple[Column | None, Column | None, list[Entry]]:
    """The op column, the channel column, and the others with complex pairs joined."""
    op = _only(table, "op", [c for c in table.columns if c.is_op or c.name.lower() == "op"])
    channel = _only(table, "channel", [c for c in table.columns if c.name.lower() == "channel"])
    entries: list[Entry] = []
    halves: dict[tuple[str, bool], Entry] = {}
    for column in table.columns:
        if column in (op, channel) or column.is_padding:
            continue
        if not (part := _PART.fullmatch(column.name)):
            entries.append(Entry(column.name, [column]))
        elif pair := halves.pop((part[1].lower(), not part[2]), None):
            pair.parts.insert(0 if part[2] else 1, column)
        else:
            entries.append(Entry(part[1], [column]))
            halves[part[1].lower(), bool(part[2])] = entries[-1]
    return op, channel, entries


def gather(
    table: Table,
    entries: list[Entry],
    op: Column | None,
    channel: Column | None,
    intercept: bool = False,
) -> Recording:
    used = [column for entry in entries for column in entry.parts]
    table.check(used + [column for column in (op, channel) if column])
    for name, parts in entries:
        if len(parts) == 1 and name != parts[0].name:
            raise InputError(
                f"{table.source}: {parts[0]} is half of a complex pair; "
                f"give both {name}_re and {name}_im, or rename it"
            )
    is_complex = len(used) > len(entries) or any(np.iscomplexobj(c.values) for c in used)
    shape = (len(table), intercept + len(entries))
    rows = np.empty(shape, complex if is_complex else float, order="F")
    rows[:, :intercept] = 1
    for j, (_, parts) in enumerate(entries, intercept):
        rows[:, j] = parts[0].values
        if len(parts) == 2:
            if np.iscomplexobj(parts[0].values) or np.iscomplexobj(parts[1].values):
                raise InputError(f"{table.source}: {parts[0]} and {parts[1]} must each be real")
            rows[:, j].imag = parts[1].values
        else:
            # Now a view of the rows, so that memory never holds all the values twice.
            parts[0].values = rows[:, j]
    ones = ["intercept"] * intercept
    return Recording(
        rows=rows,
        names=ones + [name or f"x{parts[0].position}" for name, parts in entries],
        op=op.values if op else None,
        channel=channel.values if channel else None,
        notices=table.notices,
        source=table.source,
        lines=table.lines,
        labels=ones + [" and ".join(map(str, entry.parts)) for entry in entries],
    )


def _only(table: Table, role: str, columns: list[Column]) -> Column | None:
    if len(columns) > 1:
        raise InputError(
            f"{table.source}: {columns[0]} and {columns[1]} could each be the {role}; remove one"
        )
    return columns[0] if columns else None


def _pick(table: Table, entries: list[Entry], keys: Sequence[str], option: str) -> list[Entry]:
    """Entries by name, in any letter case, or else by their position in the file."""
    picked: list[Entry] = []
    for key in keys:
        found = (
            [entry for entry in entries if entry.name == key]
            or [entry for entry in entries if key.casefold() in _aliases(entry)]
            or [e for e in entries if any(key == str(part.position) for part in e.parts)]
        )
        if not found and key.lower() in ("op", "channel"):
            continue  # these always take their roles
        if len(found) != 1:
            known = ", ".join(entry.name or str(entry.parts[0].position) for entry in entries)
            raise InputError(
                f"{option}: {table.source} has {len(found) or 'no'} columns called {key!r}; "
                f"choose from {known}, or give a position, counted from 0"
            )
        if found[0] not in picked:
            picked += found
        elif len(found[0].parts) == 1:
            raise InputError(f"{option} names {found[0].parts[0]} twice")
    return picked


def _aliases(entry: Entry) -> set[str]:
    return {name.casefold() for name in (entry.name, *(part.name for part in entry.parts))}


def _not_data(table: Table, entry: Entry, op: Column | None, channel: Column | None) -> str | None:
    """Why a column is left out. Rising alone is no reason: many a predictor does."""
    column, keep = entry.parts[0], "; name it in --columns to keep it"
    if len(entry.parts) == 2 or np.iscomplexobj(column.values):
        return None
    if column.is_text:
        return "is text"
    words = {word.lower() for word in _WORDS.findall(entry.name)}
    if words & _STAMP_WORDS or (words & _CLOCK_WORDS and (column.fault or len(table) == 1)):
        return "is a timestamp" + keep

    steps = _steps(column, op, channel)
    mostly_ordered = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
    rising = len(steps) > 1 and (steps > 0).all()
    if (words & _CLOCK_WORDS and mostly_ordered) or (
        rising and (_SHORT_CLOCK.fullmatch(entry.name) or _is_unix_time(column.values))
    ):
        return "is a timestamp" + keep
    # A data frame's index has no name, where the other columns have.
    if column.position == 0 and not column.name and all(c.name for c in table.columns[1:]):
        named = [c for c in table.columns[1:] if c not in (op, channel)]
        return "numbers the rows" + keep if named else None
    if _COUNTER.fullmatch(entry.name) and rising and (steps == 1).all():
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
