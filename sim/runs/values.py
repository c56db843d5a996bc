"""A user's numbers as arrays, and how a message names one of them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...spec import Core, InputError

# Squares and sums of such values stay within float64, and their formats within `Core`'s limits.
LARGEST, SMALLEST = 1e90, 1e-90

Locator = Callable[[int, int | None], str]
"""Names a row, or an entry of it, for a message."""


def locate_in_array(row: int, column: int | None) -> str:
    return f"row {row}" if column is None else f"row {row}, column {column}"


def locate_in_factor(row: int, column: int | None) -> str:
    return f"initial factor, {locate_in_array(row, column)}"


def as_rows(rows: ArrayLike) -> NDArray:
    """A matrix of floats. A vector is one row."""
    data = np.atleast_2d(as_numbers(rows, "rows"))
    if data.ndim != 2 or not data.size:
        raise InputError(f"rows must be a matrix with a sample in each row, not shape {data.shape}")
    return data


def extremes(rows: NDArray) -> NDArray[np.float64]:
    """Rows that hold each column's least and greatest parts, found without a copy of the data."""
    parts = (np.real(rows), np.imag(rows)) if rows.dtype.kind == "c" else (rows,)
    return np.array([bound(part, axis=0) for part in parts for bound in (np.min, np.max)])


def as_numbers(values: ArrayLike, what: str) -> NDArray:
    if np.ma.is_masked(values):
        raise InputError(f"{what} must have no masked entries; fill them or leave their rows out")
    try:
        array = np.asarray(values)
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a rectangular array of numbers") from None


def check_values(core: Core, data: NDArray, locate: Locator) -> None:
    if data.dtype.kind == "c" and not core.complex:
        raise InputError("the data is complex but the core is real; use a complex core")
    if SMALLEST <= np.abs(extremes(data)).max() <= LARGEST / 2:
        return
    size = np.abs(data)
    if not (size <= LARGEST).all():
        row, column = np.argwhere(~(size <= LARGEST))[0]
        value = data[row, column]
        cause = f"is past the limit of {LARGEST:g}" if np.isfinite(value) else "is not finite"
        mend = "mend or remove that row" + ", as --skip-missing would" * bool(np.isnan(value))
        raise InputError(f"{locate(row, column)}: {value:g} {cause}; {mend}")
    if 0 < size.max() < SMALLEST:
        row, column = np.unravel_index(size.argmax(), size.shape)
        raise InputError(
            f"{locate(int(row), int(column))}: the largest value, {size.max():g}, is below the "
            f"limit of {SMALLEST:g}; use other units"
        )


def per_row(values: ArrayLike, count: int, what: str) -> NDArray:
    array = as_numbers(values, what)
    if array.shape not in ((), (count,)) or array.dtype.kind == "c":
        raise InputError(f"{what} needs one real value, or one for each of the {count:,} rows")
    return np.broadcast_to(array, count)
