"""Give each column of a table its role: data, right-hand side, op, channel, weight or none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...spec import InputError
from ..console import count
from .bookkeeping import not_data
from .reading import Reading
from .several import side_by_side
from .source import read_table
from .table import Column, LineNumbers, Table, place

_PART = re.compile(r"(.+?)[-_. ]+\(?(?:(re|real)|im|imag)\)?", re.IGNORECASE)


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
    first: int = 0
    weight: NDArray | None = None
    kept: NDArray | None = None
    """Which of the table's rows these are, if some were skipped."""

    def locate(self, row: int, column: int | None) -> str:
        row = row if self.kept is None else int(self.kept[row])
        where = place(self.source, self.lines, self.first, row)
        return where if column is None else f"{where}, {self.labels[column]}"


class Entry(NamedTuple):
    """A column of the data: one of the file's, or a real and an imaginary part."""

    name: str
    parts: list[Column]


def read_rows(
    *paths: str,
    columns: Sequence[str] = (),
    targets: Sequence[str] = (),
    intercept: bool = False,
    weight: str | None = None,
    skip_missing: bool = False,
    **options: Any,
) -> Recording:
    """The rows are a column of ones if `intercept`, then `columns` or else all, then `targets`.

    Several files lie side by side. `options` are the fields of a `Reading`.
    """
    reading = Reading(**options)
    table = side_by_side([read_table(path, reading) for path in paths])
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
    chosen = [entry for entry in chosen if entry not in last + weights]
    chosen = _paired(table, chosen) + _paired(table, last) if reading.iq else chosen + last
    if not chosen:
        raise InputError(f"{table.source} has no column of data; name one with --columns")
    recording = gather(table, chosen, op, channel, intercept, gaps=skip_missing)
    if weights:
        table.check(weights[0].parts, gaps=skip_missing)
        recording = replace(recording, weight=weights[0].parts[0].values)
    return _without_gaps(recording) if skip_missing else recording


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
    *,
    gaps: bool = False,
) -> Recording:
    used = [column for entry in entries for column in entry.parts]
    table.check(used + [column for column in (op, channel) if column], gaps=gaps)
    table.notices += [column.remark for column in used if column.remark]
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
        first=table.first,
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
    return not_data(table, entry.parts[0], op, channel) if len(entry.parts) == 1 else None


def _paired(table: Table, entries: list[Entry]) -> list[Entry]:
    """For --iq: each column is the real part of an entry, and the next its imaginary part."""
    if len(entries) % 2 or any(len(entry.parts) > 1 for entry in entries):
        names = ", ".join(str(entry.parts[0]) for entry in entries)
        raise InputError(f"--iq needs real columns in pairs, but {table.source} gives {names}")
    pairs = zip(entries[::2], entries[1::2], strict=True)
    return [Entry(i.name, i.parts + q.parts) for i, q in pairs]


def _without_gaps(recording: Recording) -> Recording:
    given = (
        each for each in (recording.weight, recording.op, recording.channel) if each is not None
    )
    kept = np.flatnonzero(~np.isnan(np.column_stack([recording.rows, *given])).any(axis=1))
    if not len(kept):
        raise InputError(
            f"every row of {recording.source} has a missing value; use other --columns"
        )
    if skipped := len(recording.rows) - len(kept):
        recording.notices.append(f"skipped {count(skipped, 'row')} with a missing value")
    arrays = {name: getattr(recording, name) for name in ("rows", "weight", "op", "channel")}
    rest = {name: array[kept] for name, array in arrays.items() if array is not None}
    return replace(recording, kept=kept, **rest)
