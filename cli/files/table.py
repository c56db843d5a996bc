"""A file's contents as columns, before any of them is given a role."""

import warnings
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from numpy.typing import NDArray

from ...spec import InputError

MAX_BYTES = 2 << 30
MAX_VALUES = 100_000_000
MAX_COLUMNS = 1024


class Fault(NamedTuple):
    """A field that cannot be read. It is an error only if its column is used."""

    row: int
    message: str


@dataclass(eq=False)
class Column:
    position: int
    name: str
    """Empty if the file gives none."""
    values: NDArray
    is_text: bool = False
    is_padding: bool = False
    """It has no name and no values, as a delimiter at the end of each line makes."""
    is_op: bool = False
    """Its fields were the words for ops, and its values are their numbers."""
    fault: Fault | None = None
    gap: Fault | None = None
    """Its first missing value. Each of those is NaN."""
    unit: str = ""
    remark: str = ""
    """A notice for whoever uses it."""

    def __str__(self) -> str:
        return f"column {self.position}" + (f" ({self.name})" if self.name else "")


class LineNumbers:
    """The line of each row of a text file. Only the places where lines are skipped are stored."""

    def __init__(self) -> None:
        self.count = 0
        self._rows, self._lines = array("I"), array("I")

    def add(self, line: int, count: int = 1) -> None:
        """Rows on consecutive lines, from `line`."""
        if not self.count or line - self._lines[-1] != self.count - self._rows[-1]:
            self._rows.append(self.count)
            self._lines.append(line)
        self.count += count

    def __getitem__(self, row: int) -> int:
        run = bisect_right(self._rows, row) - 1
        return self._lines[run] + row - self._rows[run]


@dataclass(eq=False)
class Table:
    source: str
    columns: list[Column]
    lines: LineNumbers | None = None
    notices: list[str] = field(default_factory=list)
    first: int = 0
    """The row of the file with which it begins."""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def check(self, columns: list[Column], *, gaps: bool = False) -> None:
        """Raise InputError for the first field of `columns` that is at fault, or missing."""
        faults = [(column.fault, column.position) for column in columns if column.fault]
        faults += [(column.gap, column.position) for column in columns if column.gap and not gaps]
        if faults:
            (row, message), position = min(faults)
            raise InputError(f"{self.place(row)}, {self.columns[position]}: {message}")

    def place(self, row: int) -> str:
        return place(self.source, self.lines, self.first, row)


def place(source: str, lines: LineNumbers | None, first: int, row: int) -> str:
    if lines is None:
        return f"{source}, row {first + row}"
    return f"{source}, line {lines[row]} (row {first + row})"


@contextmanager
def parsing(source: str) -> Iterator[None]:
    """Libraries raise errors of many kinds on a damaged file, and warn of what does not matter."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{source} is damaged ({cause}); save it again") from None


def check_size(source: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{source} has {columns:,} columns, past the limit of {MAX_COLUMNS:,}; "
            "if each column is a sample, transpose it"
        )
    if rows * columns > MAX_VALUES:
        raise InputError(
            f"{source} holds over {MAX_VALUES:,} values, the limit; take a part with --range"
        )
