"""Open a file or standard input, and tell its form from its first bytes, whatever its name."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from ...spec import InputError
from .readers.numpy_matlab import MAGIC, read_arrays
from .readers.text.delimited import read_text
from .table import MAX_BYTES, Table

STANDARD_INPUT = "-"

_FOREIGN = {
    b"\x1f\x8b": "is compressed with gzip; unpack it, or pipe it in as `-`",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; save it as CSV",
    b"\x89HDF": "is HDF5; save the rows as .npy, or in MATLAB with `save -v7`",
    b"MATLAB 7.3": "is a MATLAB 7.3 file; save it with `save -v7`",
    b"# Created by Octave": "is in Octave's own text form; save it with `save -v7`",
}


def read_table(path: str, variable: str | None, usual: tuple[str, ...]) -> Table:
    """Of several arrays in one file, take `variable`, or else one that has a `usual` name."""
    source = "standard input" if path == STANDARD_INPUT else path
    try:
        with _seekable(path, source) as file:
            start = file.read(32)
            file.seek(0)
            for magic, complaint in _FOREIGN.items():
                if start.startswith(magic):
                    raise InputError(f"{source} {complaint}")
            if start.startswith(MAGIC) or (path.lower().endswith(".mat") and b"\0" in start):
                return read_arrays(file, source, variable, usual)
            if variable is not None:
                raise InputError(f"{source} is text, and has no variables; leave out --variable")
            return read_text(file, source)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror or error}") from None


@contextmanager
def _seekable(path: str, source: str) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        if path != STANDARD_INPUT:
            file = stack.enter_context(open(path, "rb"))
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input; give a file's name instead of -")
        else:
            file = sys.stdin.buffer
        if path == STANDARD_INPUT or not file.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            while copy.tell() <= MAX_BYTES and (block := file.read(1 << 20)):
                copy.write(block)
            file = copy
        if file.seek(0, os.SEEK_END) > MAX_BYTES:
            raise InputError(f"{source} is over {MAX_BYTES >> 30} GiB, the limit; use a part of it")
        file.seek(0)
        yield file
