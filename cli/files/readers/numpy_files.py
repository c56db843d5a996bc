"""NumPy's .npy and .npz."""

import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ....spec import InputError
from ..reading import Reading
from ..table import Table
from .arrays import Index, Variable, table_of


def read_npy(file: IO[bytes], source: str, reading: Reading) -> Table:
    def rewound() -> IO[bytes]:
        file.seek(0)
        return file

    return table_of({"": _variable(rewound, source, seeks=True)}, source, reading)


def read_npz(file: IO[bytes], source: str, reading: Reading) -> Table:
    archive = zipfile.ZipFile(file)
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    if not members:
        raise InputError(f"{source} is an archive, but neither .npz nor .xlsx; unpack it")
    variables = {m[:-4]: _variable(partial(archive.open, m), source, seeks=False) for m in members}
    return table_of(variables, source, reading)


def _variable(opened: Callable[[], IO[bytes]], source: str, *, seeks: bool) -> Variable:
    file = opened()
    first_version = npy.read_magic(file) == (1, 0)
    header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, by_columns, dtype = header(file)
    start = file.tell()

    def load(index: Index) -> NDArray:
        if dtype.hasobject:
            raise InputError(f"{source} holds pickled objects; save an array of numbers")
        if seeks and index:
            order = "F" if by_columns else "C"
            return np.array(np.memmap(file, dtype, "r", start, shape, order)[index])  # pyright: ignore
        return np.asarray(npy.read_array(opened(), allow_pickle=False)[index])

    return Variable(shape, load, seeks)
