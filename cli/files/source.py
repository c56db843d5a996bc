"""Open a file or standard input, and tell its form: from its first bytes, if it has a header."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import IO

from ...spec import InputError
from .readers import matlab, numpy_files, raw, sigmf_recording, wav, xlsx
from .readers.text.delimited import read_text
from .reading import Reading
from .table import MAX_BYTES, Table, parsing

STANDARD_INPUT = "-"

Reader = Callable[[IO[bytes], str, Reading], Table]

_FOREIGN = {
    (b"\x1f\x8b",): "is compressed with gzip; unpack it, or pipe it in as `-`",
    (b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed; unpack it, or pipe it in as `-`",
    (b"\xd0\xcf\x11\xe0",): "is an old or an encrypted spreadsheet; save it as .xlsx or CSV",
    (b"# Created by Octave",): "is in Octave's own text form; save it with `save -v7`",
}


def _read_zip(file: IO[bytes], source: str, reading: Reading) -> Table:
    read = xlsx.read_xlsx if xlsx.is_workbook(file) else numpy_files.read_npz
    return read(file, source, reading)


_READERS: dict[tuple[bytes, ...], Reader] = {
    (b"\x93NUMPY",): numpy_files.read_npy,
    (b"PK\x03\x04",): _read_zip,
    (b"MATLAB 5.0",): matlab.read_mat,
    (b"MATLAB 7.", b"\x89HDF"): matlab.read_hdf5,
    (b"RIFF", b"RIFX", b"RF64"): wav.read_wav,
}


def files_of(path: str) -> list[str]:
    """All that reading `path` may read."""
    return sigmf_recording.files_of(path) or [path]


def read_table(path: str, reading: Reading) -> Table:
    source = "standard input" if path == STANDARD_INPUT else path
    try:
        with _seekable(path, source, whole=reading.span is None) as file:
            start = file.read(32)
            file.seek(0)
            for magic, complaint in _FOREIGN.items():
                if start.startswith(magic) and not (reading.raw or _is_headless(path)):
                    raise InputError(f"{source} {complaint}")
            if sigmf_recording.files_of(path) and not reading.raw:
                with parsing(source):
                    return sigmf_recording.read_sigmf(path, reading)
            if kind := reading.raw or raw.type_by_ending(path):
                return raw.read_raw(file, source, replace(reading, raw=kind))
            if read := _reader(path, start):
                with parsing(source):
                    return read(file, source, reading)
            return read_text(file, source, reading)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror or error}") from None


def _is_headless(path: str) -> bool:
    """Then its first bytes are samples, and may be any."""
    return bool(raw.type_by_ending(path)) or path.endswith(sigmf_recording.DATA)


def _reader(path: str, start: bytes) -> Reader | None:
    if path.lower().endswith(".mat") and b"\0" in start[:4]:
        return matlab.read_mat  # -v4 has no mark of its own
    if start.startswith((b"RIFF", b"RIFX", b"RF64")) and start[8:12] != b"WAVE":
        return None
    return next((read for magic, read in _READERS.items() if start.startswith(magic)), None)


@contextmanager
def _seekable(path: str, source: str, *, whole: bool) -> Iterator[IO[bytes]]:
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
            file, whole = copy, True
        if whole and file.seek(0, os.SEEK_END) > MAX_BYTES:
            raise InputError(
                f"{source} is over {MAX_BYTES >> 30} GiB, the limit; take a part with --range"
            )
        file.seek(0)
        yield file
