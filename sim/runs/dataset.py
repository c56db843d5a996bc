"""A user's data, checked against the core that is to take it."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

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


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows in the order in which they are sent, and the state that they start from."""

    rows: NDArray
    downdate: NDArray[np.bool_]
    channel: NDArray[np.uint8]
    initial: NDArray
    """For each channel, [R z] in n rows, and a last row that has the residual norms under z."""
    locate: Locator = locate_in_array

    @classmethod
    def of(
        cls,
        core: Core,
        rows: ArrayLike,
        *,
        op: ArrayLike | None = None,
        channel: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        loading: float = 0.0,
        locate: Locator = locate_in_array,
    ) -> Self:
        """Check everything that does not depend on the number format."""
        data = as_rows(rows)
        _check_rows(core, data, locate)
        return cls(
            data.astype(complex if core.complex else float, copy=False),
            _downdates(core, op, len(data), locate),
            _channels(core, channel, len(data), locate),
            _initial_state(core, initial, loading),
            locate,
        )

    def __len__(self) -> int:
        return len(self.rows)


def as_rows(rows: ArrayLike) -> NDArray:
    """A matrix of floats. A vector is one row."""
    data = np.atleast_2d(_as_numbers(rows, "rows"))
    if data.ndim != 2 or not data.size:
        raise InputError(f"rows must be a matrix with a sample in each row, not shape {data.shape}")
    return data


def extremes(rows: NDArray) -> NDArray[np.float64]:
    """Rows that hold each column's least and greatest parts, found without a copy of the data."""
    parts = (np.real(rows), np.imag(rows)) if rows.dtype.kind == "c" else (rows,)
    return np.array([bound(part, axis=0) for part in parts for bound in (np.min, np.max)])


def _as_numbers(values: ArrayLike, what: str) -> NDArray:
    if np.ma.is_masked(values):
        raise InputError(f"{what} must have no masked entries; fill them or leave their rows out")
    try:
        array = np.asarray(values)
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a rectangular array of numbers") from None


def _check_rows(core: Core, data: NDArray, locate: Locator) -> None:
    if data.shape[1] != core.columns:
        wanted = f"n = {core.n}" + (f" and rhs = {core.rhs}" if core.rhs else "")
        raise InputError(
            f"the rows have {data.shape[1]} columns, but a core with {wanted} takes "
            f"{core.columns}; change n, or choose other columns"
        )
    _check_values(core, data, locate)


def _check_values(core: Core, data: NDArray, locate: Locator) -> None:
    if data.dtype.kind == "c" and not core.complex:
        raise InputError("the data is complex but the core is real; use a complex core")
    if SMALLEST <= np.abs(extremes(data)).max() <= LARGEST / 2:
        return
    size = np.abs(data)
    if not (size <= LARGEST).all():
        row, column = np.argwhere(~(size <= LARGEST))[0]
        value = data[row, column]
        cause = f"is past the limit of {LARGEST:g}" if np.isfinite(value) else "is not finite"
        raise InputError(f"{locate(row, column)}: {value:g} {cause}; mend or remove that row")
    if 0 < size.max() < SMALLEST:
        row, column = np.unravel_index(size.argmax(), size.shape)
        raise InputError(
            f"{locate(int(row), int(column))}: the largest value, {size.max():g}, is below the "
            f"limit of {SMALLEST:g}; use other units"
        )


def _per_row(values: ArrayLike, count: int, what: str) -> NDArray:
    array = _as_numbers(values, what)
    if array.shape not in ((), (count,)) or array.dtype.kind == "c":
        raise InputError(f"{what} needs one real value, or one for each of the {count:,} rows")
    return np.broadcast_to(array, count)


def _downdates(core: Core, op: ArrayLike | None, count: int, locate: Locator) -> NDArray[np.bool_]:
    if op is None:
        return np.broadcast_to(False, count)
    sign = _per_row(op, count, "op")
    if (wrong := np.abs(sign) != 1).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{locate(row, None)}: op is {sign[row]:g}; write +1 to update or -1 to downdate"
        )
    downdate = sign < 0
    if core.window and downdate.any():
        raise InputError(
            f"{locate(int(downdate.argmax()), None)} is a downdate, but a core with a window "
            "downdates by itself; send it samples only, or go without the window"
        )
    return downdate


def _channels(
    core: Core, channel: ArrayLike | None, count: int, locate: Locator
) -> NDArray[np.uint8]:
    if channel is None and core.channels == 1:
        return np.broadcast_to(np.uint8(0), count)
    if channel is None:
        return np.tile(np.arange(core.channels, dtype=np.uint8), count // core.channels + 1)[:count]
    chosen = _per_row(channel, count, "channel")
    if (wrong := ~np.isin(chosen, np.arange(core.channels))).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{locate(row, None)}: channel is {chosen[row]:g}, but must be a whole number from 0 "
            f"to {core.channels - 1}; renumber the channels, or give the core more"
        )
    return chosen.astype(np.uint8)


def _initial_state(core: Core, initial: ArrayLike | None, loading: float) -> NDArray:
    if not isinstance(loading, numbers.Real) or not (
        loading == 0 or SMALLEST <= loading <= LARGEST
    ):
        raise InputError(f"loading must be 0, or from {SMALLEST:g} to {LARGEST:g}, not {loading!r}")
    n = core.n
    state = np.zeros((core.channels, n + 1, core.columns), complex if core.complex else float)
    if initial is None:
        state[:, :n, :n] = math.sqrt(loading) * np.eye(n)
        return state
    if loading:
        raise InputError("an initial factor and diagonal loading each set the start; give only one")
    given = _initial_factors(core, initial)
    state[:, :n, : given.shape[2]] = given[:, :n]
    state[:, n, : given.shape[2]] = np.linalg.norm(given[:, n:], axis=1)
    # QR leaves any sign or phase on the diagonal. Taking it out of a row leaves R^H R as it is.
    k = np.arange(n)
    diagonal = state[:, k, k]
    state[:, :n] *= np.where(diagonal == 0, 1, np.sign(diagonal).conj())[..., None]
    state[:, k, k] = np.abs(diagonal)
    return state


def _initial_factors(core: Core, initial: ArrayLike) -> NDArray:
    given = np.array(_as_numbers(initial, "the initial factor"), ndmin=3)
    n, (count, height, breadth) = core.n, given.shape[-3:]
    if given.ndim != 3 or breadth not in (n, core.columns) or not n <= height <= breadth:
        with_rhs = f", or {n + 1} × {core.columns} with its right-hand sides" if core.rhs else ""
        raise InputError(
            f"the initial factor is {height} × {breadth}, but these rows need {n} × {n}{with_rhs}"
        )
    if count not in (1, core.channels):
        raise InputError(
            f"there are {count} initial factors, but channels = {core.channels}; "
            "give one for each channel, or one for all"
        )
    for factor in given:
        _check_values(core, factor, locate_in_factor)
        below = np.tril(factor[:, :n], -1)
        if below.any() and not np.triu(factor, 1).any():
            raise InputError(
                "the initial factor is lower triangular, but R is upper; transpose it"
                + (" (and conjugate it)" if factor.imag.any() else "")
            )
        if below.any():
            row, column = np.argwhere(below)[0]
            raise InputError(
                f"the initial factor is not upper triangular: row {row}, column {column} is "
                f"{factor[row, column]:g}; give the Cholesky factor R, not the matrix R^H R"
            )
    return given
