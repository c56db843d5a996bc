"""WAV, in any encoding that libsndfile reads."""

import os
import re
from typing import IO, BinaryIO, cast

from ....spec import InputError
from ..reading import Reading
from ..table import Column, Table, check_size

_UNKNOWN_LENGTHS = 0, 0x7FFF_FFFF, 0xFFFF_FFFF  # as a program writes them into a pipe


def read_wav(file: IO[bytes], source: str, reading: Reading) -> Table:
    """An integer keeps its code for its value."""
    import soundfile

    reading.refuse_all_but(source, "a WAV file")
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    with soundfile.SoundFile(cast(BinaryIO, file)) as sound:
        # The library reads what there is of a file that is cut short, and only logs that.
        # The length leaves out eight bytes, and a writer may leave out a last one of padding.
        stated = re.search(r"^\s*(?:RIF[FX]|Riff size) : (\d+)", sound.extra_info, re.M)
        if stated and int(stated[1]) not in _UNKNOWN_LENGTHS and int(stated[1]) + 7 > size:
            raise InputError(f"{source} is cut short, at {size:,} of {int(stated[1]) + 8:,} bytes")
        rows = reading.rows_of(source, sound.frames)
        check_size(source, len(rows), sound.channels)
        if rows.start:
            sound.seek(rows.start)
        values = sound.read(len(rows), always_2d=True)
        if not sound.subtype.startswith(("FLOAT", "DOUBLE")):
            bits = re.fullmatch(r"PCM_[SU]?(\d+)", sound.subtype)
            values *= 2.0 ** (int(bits[1]) - 1 if bits else 15)
    columns = [Column(j, f"ch{j}", column) for j, column in enumerate(values.T)]
    table = Table(source, columns, first=rows.start)
    if len(columns) == 2 and not reading.iq:
        table.notices.append(f"read {source} as two real channels; if they are I and Q, add --iq")
    return table
