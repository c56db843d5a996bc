"""MATLAB's .mat: up to -v7 through SciPy, and -v7.3, which is HDF5, through h5py."""

import io
import os
import struct
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ....spec import InputError
from ..reading import Reading
from ..table import Table
from .arrays import Index, Variable, table_of

_HEADER, _TAG = 128, 8
_ENOUGH = 1 << 16  # of a variable's bytes, to find its name and its shape
_NOT_NUMBERS = "struct", "cell", "object", "function", "opaque"
_NUMBERS = {"double", "single", "logical"} | {
    f"{u}int{b}" for u in ("", "u") for b in (8, 16, 32, 64)
}


def read_mat(file: IO[bytes], source: str, reading: Reading) -> Table:
    from scipy.io import loadmat

    def load(name: str, index: Index) -> NDArray:
        array = loadmat(file, variable_names=[name])[name]
        return (array if isinstance(array, np.ndarray) else array.toarray())[index]

    variables = {
        name: Variable(shape, partial(load, name))
        for name, shape, kind in _listed(file, source)
        if kind not in _NOT_NUMBERS and (kind != "char" or name.lower() == "op")
    }
    return table_of(variables, source, reading)


def _listed(file: IO[bytes], source: str) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """SciPy cannot list a file that holds a string, a table or a date, so it gets one at a time."""
    from scipy.io import whosmat

    header, size = file.read(_HEADER), file.seek(0, os.SEEK_END)
    if not header.startswith(b"MATLAB 5"):
        yield from whosmat(file)
        return
    place, order = _HEADER, "<" if header.endswith(b"IM") else ">"
    while place != size:
        file.seek(place)
        start = file.read(_ENOUGH).ljust(_TAG, b"\xff")
        length = _TAG + struct.unpack_from(f"{order}II", start)[1]
        if (place := place + length) > size:
            raise InputError(f"{source} is cut short, in the middle of a variable; save it again")
        try:
            (found,) = whosmat(io.BytesIO(header + start[:length]))
        except TypeError:  # it has no shape
            continue
        if not found[0].startswith("__"):
            yield found


def read_hdf5(file: IO[bytes], source: str, reading: Reading) -> Table:
    """MATLAB's, or any other with its arrays at the top."""
    import h5py

    is_matlab = file.read(6) == b"MATLAB"
    with h5py.File(file, "r") as content:
        # A link, or a dataset with other storage, would have us read some other file.
        own = (key for key in content if isinstance(content.get(key, getlink=True), h5py.HardLink))
        arrays: dict[str, Any] = {str(key): content[key] for key in own}
        variables = {
            key: Variable(
                array.shape[:: -1 if is_matlab else 1], partial(_part, array, is_matlab), True
            )
            for key, array in arrays.items()
            if isinstance(array, h5py.Dataset) and not (array.is_virtual or array.external)
            if not is_matlab or _holds_numbers(array.attrs)
        }
        return table_of(variables, source, reading)


def _holds_numbers(attributes: Any) -> bool:
    kind = np.asarray(attributes.get("MATLAB_class", ""), str).item()
    return kind in _NUMBERS and not attributes.get("MATLAB_empty")


def _part(array: Any, is_transposed: bool, index: Index) -> NDArray:
    index += (slice(None),) * (array.ndim - len(index))
    values = np.asarray(array[index[::-1]]).T if is_transposed else np.asarray(array[index])
    if values.dtype.names == ("real", "imag"):
        return values["real"].astype(float) + 1j * values["imag"].astype(float)
    return values
