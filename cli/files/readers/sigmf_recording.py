"""A SigMF recording: by its metadata, by its dataset, or as an archive of both."""

import hashlib
import os
from typing import IO, Any

from ....spec import InputError
from ..reading import Reading
from ..table import Table
from .raw import SampleType, samples

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MAX_META_BYTES, _BLOCK = 64 << 20, 1 << 20


def files_of(path: str) -> list[str]:
    """All that make up the recording; none if `path` is not one."""
    stem, ending = os.path.splitext(path)
    return [stem + META, stem + DATA] if ending in (META, DATA) else [path] * (ending == ARCHIVE)


def read_sigmf(path: str, reading: Reading) -> Table:
    """The library finds the samples. We read them, since it would round each to float32."""
    import sigmf

    reading.refuse_all_but(path, "a SigMF recording")
    described = files_of(path)[0]
    if not os.path.isfile(described):
        raise InputError(f"{path} has no {META} beside it; give its type with --raw")
    if described.endswith(META) and os.path.getsize(described) > _MAX_META_BYTES:
        raise InputError(f"{described} is over {_MAX_META_BYTES >> 20} MiB, the limit")
    try:
        recording: Any = sigmf.fromfile(described, skip_checksum=True)
    except ValueError as error:
        if "reshape" not in str(error):
            raise
        raise InputError(f"{path} is cut short: its dataset ends within a row") from None
    if not recording.data_file:
        raise InputError(f"{path} has no {DATA} beside it, and so no samples")
    named = recording.get_global_field("core:datatype")
    if not (kind := SampleType.named(named)):
        raise InputError(f"{path} has the datatype {named!r}, which SigMF does not define")

    dataset = range(os.path.getsize(recording.data_file))
    if path.endswith(ARCHIVE):
        dataset = dataset[recording.data_offset :][: recording.data_size_bytes]
    stretches = _stretches(recording, dataset, kind.size * recording.num_channels, path)
    with open(recording.data_file, "rb") as file:
        table = samples(file, stretches, kind, recording.num_channels, path, reading)
        stated = recording.get_global_field("core:sha512")
        if stated and not reading.span and stated.lower() != _sha512(file, dataset):
            raise InputError(f"{path} is cut short or damaged: it fails its SHA-512")
    if len(recording.get_captures()) > 1:
        table.notices.append(f"{path} has several captures, read end to end; --range takes one")
    return table


def _sha512(file: IO[bytes], dataset: range) -> str:
    digest = hashlib.sha512()
    file.seek(dataset.start)
    for start in dataset[::_BLOCK]:
        digest.update(file.read(min(_BLOCK, dataset.stop - start)))
    return digest.hexdigest()


def _stretches(recording: Any, dataset: range, frame: int, path: str) -> list[range]:
    """The bytes of each capture, less the headers and the trailer of a non-conforming dataset."""
    base, end = dataset.start, dataset.stop - recording.get_global_field("core:trailing_bytes", 0)
    offset, headers, stretches = recording.get_global_field("core:offset", 0), 0, []
    start = base
    for capture in recording.get_captures():
        place = base + headers + max(capture["core:sample_start"] - offset, 0) * frame
        stretches.append(range(start, place))
        headers += capture.get("core:header_bytes", 0)
        start = place + capture.get("core:header_bytes", 0)
    noted = (
        note["core:sample_start"] - offset + note.get("core:sample_count", 0)
        for note in recording.get_annotations()
    )
    if max(start, base + headers + frame * max(noted, default=0)) > end:
        raise InputError(f"{path} is cut short: its dataset ends before its metadata says")
    return [*stretches, range(start, end)]
