"""NumPy's .npy and .npz, and MATLAB's .mat."""

import math
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ....spec import InputError
from ..table import Column, Table, check_size
from .text.columns import column_of_strings

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
MAGIC = (_NPY, _ZIP, b"MATLAB 5.0")

_ROLES = ("op", "channel")


class _Variable(NamedTuple):
    """An array whose shape is known before it is loaded, so that a huge one is refused at once."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return sum(length > 1 for length in self.shape) == 1


def read_arrays(file: IO[bytes], source: str, name: str | None, usual: tuple[str, ...]) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = _variables(file, source)
            arrays = {}
            for key in _choose(variables, source, name, usual):
                check_size(source, variables[key].size, 1)
                arrays[key] = variables[key].load()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the parsers raise many kinds on a damaged file
        raise InputError(f"{source} is damaged ({error}); save it again") from None

    roles = [key for key in arrays if key.lower() in _ROLES]
    data = [key for key in arrays if key not in roles]
    named = [(key, arrays[key].ravel()) for key in data]
    if len(data) == 1:
        named = _split(arrays[data[0]], source)
    named += [(key, arrays[key].ravel()) for key in roles]
    if len({len(values) for _, values in named}) > 1:
        lengths = ", ".join(f"{key} is {_shape(array.shape)}" for key, array in arrays.items())
        raise InputError(f"{source}: {lengths}; each needs an entry for every row")
    return Table(source, [_column(i, key, values) for i, (key, values) in enumerate(named)])


def _variables(file: IO[bytes], source: str) -> dict[str, _Variable]:
    start = file.read(len(_NPY))
    file.seek(0)
    if start == _NPY:

        def rewound() -> IO[bytes]:
            file.seek(0)
            return file

        return {"": _npy_variable(rewound, source)}
    if start.startswith(_ZIP):
        archive = zipfile.ZipFile(file)
        members = [member for member in archive.namelist() if member.endswith(".npy")]
        if not members:
            raise InputError(f"{source} is a spreadsheet or an archive; save the table as CSV")
        return {m[:-4]: _npy_variable(partial(archive.open, m), source) for m in members}

    from scipy.io import loadmat, whosmat

    def load(name: str) -> NDArray:
        array = loadmat(file, variable_names=[name])[name]
        return array if isinstance(array, np.ndarray) else array.toarray()

    return {
        name: _Variable(shape, partial(load, name))
        for name, shape, kind in whosmat(file)
        if kind not in ("struct", "cell", "object", "function", "opaque")
        and (kind != "char" or name.lower() == "op")
    }


def _npy_variable(opened: Callable[[], IO[bytes]], source: str) -> _Variable:
    file = opened()
    first_version = npy.read_magic(file) == (1, 0)
    header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = header(file)

    def load() -> NDArray:
        if dtype.hasobject:
            raise InputError(f"{source} holds pickled objects; save an array of numbers")
        return npy.read_array(opened(), allow_pickle=False)

    return _Variable(shape, load)


def _choose(
    variables: dict[str, _Variable], source: str, name: str | None, usual: tuple[str, ...]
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
