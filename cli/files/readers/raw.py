"""Samples with no header, interleaved by channel, in the types that SigMF names."""

import os
import re
from typing import IO, NamedTuple, Self

import numpy as np

from ....spec import InputError
from ..reading import Reading
from ..table import Column, Table, check_size

# The endings that GNU Radio, UHD, SoapySDR and rtl_sdr's users give such files.
_ALIASES = {"cfile": "cf32", "fc32": "cf32", "fc64": "cf64", "cs16": "ci16", "sc16": "ci16"}
_ALIASES |= {"cs8": "ci8", "sc8": "ci8"}
_TYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


class SampleType(NamedTuple):
    part: np.dtype
    parts: int

    @classmethod
    def named(cls, name: str) -> Self | None:
        if not (match := _TYPE.fullmatch(_ALIASES.get(name.lower(), name.lower()))):
            return None
        form, (kind, *bits), order = match[1], match[2], ">" if match[3] == "b" else "<"
        return cls(np.dtype(f"{order}{kind}{int(''.join(bits)) // 8}"), 1 + (form == "c"))

    @property
    def size(self) -> int:
        return self.part.itemsize * self.parts


def type_by_ending(path: str) -> str | None:
    ending = os.path.splitext(path)[1][1:]
    return ending if SampleType.named(ending) else None


def read_raw(file: IO[bytes], source: str, reading: Reading) -> Table:
    reading.refuse_all_but(source, "raw samples", "raw_channels")
    if not (kind := SampleType.named(reading.raw or "")):
        raise InputError(
            f"--raw {reading.raw} is no type of sample; give c or r for complex or real, then f32, "
            "f64, i32, i16, i8, u32, u16 or u8, and _be if it is big-endian: ci16, for one"
        )
    channels = 1 if reading.raw_channels is None else reading.raw_channels
    table = samples(file, [range(file.seek(0, os.SEEK_END))], kind, channels, source, reading)
    if reading.raw_channels is None:
        table.notices.append(
            f"read {source} as one channel of {reading.raw}; --raw-channels and --raw say otherwise"
        )
    return table


def samples(
    file: IO[bytes],
    stretches: list[range],
    kind: SampleType,
    channels: int,
    source: str,
    reading: Reading,
) -> Table:
    """From those `stretches` of the file's bytes. An integer keeps its code for its value."""
    if channels < 1:
        raise InputError(f"{source} needs at least one channel, not {channels}")
    frame = kind.size * channels
    if spare := sum(len(stretch) % frame for stretch in stretches):
        raise InputError(
            f"{source} ends {spare} bytes into a row of {frame}: it is cut short, or its type or "
            "its number of channels is another"
        )
    rows = reading.rows_of(source, sum(map(len, stretches)) // frame)
    check_size(source, len(rows), channels)
    content, skip, wanted = bytearray(), rows.start * frame, len(rows) * frame
    for stretch in stretches:
        part, skip = stretch[skip:][: wanted - len(content)], max(skip - len(stretch), 0)
        file.seek(part.start)
        content += file.read(len(part))

    values, notices = np.frombuffer(content, kind.part).astype(float), []
    if kind.part.kind == "u":
        values -= (middle := 1 << 8 * kind.part.itemsize - 1)
        notices.append(f"{source} is unsigned, so {middle} was taken from each sample")
    values = (values.view(complex) if kind.parts == 2 else values).reshape(-1, channels)
    columns = [Column(j, f"ch{j}", values[:, j]) for j in range(channels)]
    return Table(source, columns, notices=notices, first=rows.start)
