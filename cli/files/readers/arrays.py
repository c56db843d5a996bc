"""Files of named arrays: which of them hold the rows, and how they make columns."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....spec import InputError
from ..reading import Reading
from ..table import Column, Table, check_size
from .text.columns import column_of_strings

_ROLES = ("op", "channel")

Index = tuple[slice, ...]


class Variable(NamedTuple):
    """An array whose shape is known before it is loaded, so that a huge one is refused at once."""

    shape: tuple[int, ...]
    load: Callable[[Index], NDArray]
    seeks: bool = False
    """It can load a part without the whole."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return sum(length > 1 for length in self.shape) == 1


def table_of(variables: dict[str, Variable], source: str, reading: Reading) -> Table:
    reading.refuse_all_but(source, "a file of arrays", "variable")
    chosen = _choose(variables, source, reading.variable, reading.usual)
    roles = [key for key in chosen if key.lower() in _ROLES]
    data = [key for key in chosen if key not in roles]
    check_size(source, sum(variables[key].size for key in chosen if not reading.span), 1)
    arrays = {key: _load(variables[key], source, reading, [key] == data) for key in chosen}

    named = [(key, arrays[key].ravel()) for key in data]
    if len(data) == 1:
        named = _split(arrays[data[0]], source)
    named += [(key, arrays[key].ravel()) for key in roles]
    if len({len(values) for _, values in named}) > 1:
        lengths = ", ".join(f"{key} is {_shape(array.shape)}" for key, array in arrays.items())
        raise InputError(f"{source}: {lengths}; each needs an entry for every row")
    columns = [_column(i, key, values) for i, (key, values) in enumerate(named)]
    return Table(source, columns, first=reading.span.start if reading.span else 0)


def _load(variable: Variable, source: str, reading: Reading, is_matrix: bool) -> NDArray:
    shape, index, size = variable.shape, (), variable.size
    if reading.span and size > 1:
        axis = max(len(shape) - 2, 0) if is_matrix else shape.index(max(shape))
        rows = reading.rows_of(source, shape[axis])
        index = (*[slice(None)] * axis, slice(rows.start, rows.stop))
        size = size // shape[axis] * len(rows) if variable.seeks else size
    check_size(source, size, 1)
    return variable.load(index)


def _choose(
    variables: dict[str, Variable], source: str, name: str | None, usual: tuple[str, ...]
) -> list[str]:
    """One matrix, or vectors of one length that are its columns; and any op and channel."""
    roles = [key for key in variables if key.lower() in _ROLES]
    others = {key: variable for key, variable in variables.items() if key not in roles}
    listing = ", ".join(f"{key} ({_shape(v.shape)})" for key, v in others.items() if key)
    if name is not None:
        if name not in others:
            raise InputError(f"{source} has no variable {name!r}; it has {listing or 'no names'}")
        return [name, *roles]
    if not others:
        raise InputError(f"{source} holds no array of numbers; save a plain matrix")
    arrays = [key for key in others if others[key].size > 1] or list(others)
    if all(others[k].is_vector for k in arrays) and len({others[k].size for k in arrays}) == 1:
        return arrays + roles
    for choice in ([key for key in others if key.lower() in usual], arrays):
        if len(choice) == 1:
            return choice + roles
    raise InputError(
        f"{source} holds {listing}; name the one to use with --variable, or save it alone"
    )


def _split(array: NDArray, source: str) -> list[tuple[str, NDArray]]:
    """Named columns. A stack of matrices has one for each channel."""
    if not array.size:
        raise InputError(f"{source} holds no rows")
    if array.dtype.names:
        return [(name, array[name].ravel()) for name in array.dtype.names]
    if array.size == 1:
        array = array.reshape(1, 1)
    if array.ndim not in (2, 3):
        raise InputError(
            f"{source} holds an array of shape {array.shape}, and rows need two axes; "
            "save x.reshape(1, -1) for one row, or x.reshape(-1, 1) for one column"
        )
    check_size(source, 1, array.shape[-1])
    columns = [("", column) for column in array.reshape(-1, array.shape[-1]).T]
    if array.ndim == 3:
        columns.append(("channel", np.repeat(np.arange(len(array)), array.shape[1])))
    return columns


def _column(position: int, name: str, values: NDArray) -> Column:
    if values.dtype.kind in "biufc":
        kind = complex if values.dtype.kind == "c" else float
        return Column(position, name, values.astype(kind, copy=False))
    text = [value.decode("latin-1") if isinstance(value, bytes) else str(value) for value in values]
    return column_of_strings(position, name, text)


def _shape(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape)) or "a scalar"
