"""Several files as the channels of one array: their columns side by side."""

import os
import re
from collections import Counter

from ...spec import InputError
from .bookkeeping import not_data
from .table import Table, check_size


def side_by_side(tables: list[Table]) -> Table:
    """Each column takes its file's name, with its own if the file has several."""
    first, *others = tables
    if not others:
        return first
    if any(len(table) != len(first) for table in others):
        lengths = ", ".join(f"{table.source} has {len(table):,} rows" for table in tables)
        shortest = first.first + min(map(len, tables))
        raise InputError(f"{lengths}; cut them alike with --range {first.first}:{shortest}")
    check_size(
        " and ".join(table.source for table in tables),
        len(first),
        sum(len(t.columns) for t in tables),
    )

    stems = [os.path.splitext(os.path.basename(table.source))[0] for table in tables]
    repeats = Counter(stems)
    joined = Table(" and ".join(table.source for table in tables), [], first=first.first)
    for number, (table, stem) in enumerate(zip(tables, stems, strict=True)):
        stem = re.sub(r"[\s,]", "_", stem) + (f"_{number}" if repeats[stem] > 1 else "")
        reasons = {c: not_data(table, c, None, None) for c in table.columns if not c.is_padding}
        data = [column for column, reason in reasons.items() if not reason]
        joined.notices += table.notices + [
            f"{table.source}: left out {column}, which {reason.partition(';')[0]}"
            for column, reason in reasons.items()
            if reason
        ]
        for column in data:
            if not (column.is_op or column.name.lower() in ("op", "channel")):
                column.name = f"{stem}.{column.name or column.position}" if data[1:] else stem
            column.position = len(joined.columns)
            joined.columns.append(column)
    if not joined.columns:
        raise InputError(f"{joined.source} have no column of data")
    return joined
