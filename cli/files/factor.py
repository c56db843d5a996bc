"""Factor files, which `-o` writes and `--initial` reads back with no digit lost."""

import io
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...spec import InputError
from ...spec.files import atomic_write
from .rows import assign_roles, gather
from .source import read_table

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_SUFFIXES = (*_DELIMITERS, ".npy", ".npz", ".mat")


def check_factor_path(path: str) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"-o {path}: the name must end in one of {', '.join(_SUFFIXES)}")


def write_factor(path: str, state: NDArray, names: list[str]) -> None:
    """`state` is a matrix, or a stack with one for each channel."""
    check_factor_path(path)
    suffix, content = Path(path).suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(content, state)
    elif suffix == ".npz":
        np.savez(content, factor=state)
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(content, {"factor": state})
    else:
        content.write(_as_text(state, names, _DELIMITERS[suffix]).encode())
    atomic_write(path, content.getvalue())


def read_factor(path: str, names: list[str]) -> NDArray:
    """A stack of matrices, for data whose columns are `names`."""
    table = read_table(path, None, ("factor", "r"))
    _, channel, entries = assign_roles(table)
    labelled = not table.columns[0].name and any(entry.name for entry in entries[1:])
    if labelled:
        entries = entries[1:]  # a data frame's row labels
    entries = [entry for entry in entries if not entry.parts[0].is_text]
    if not entries:
        raise InputError(f"{table.source} holds no factor")
    saved = gather(table, entries, None, channel)
    if not np.isfinite(saved.rows).all():
        row, column = np.argwhere(~np.isfinite(saved.rows))[0]
        raise InputError(f"{saved.locate(row, column)}: the value is not finite; mend it")
    theirs, ours = ([_word(name).lower() for name in group] for group in (saved.names, names))
    if theirs != ours and sorted(theirs) == sorted(ours) and entries[0].name:
        raise InputError(
            f"{table.source} has its columns in the order {', '.join(saved.names)}, but the rows "
            f"have {', '.join(names)}; put those in the factor's order with --columns"
        )
    if saved.channel is None:
        return saved.rows[None]
    channels, heights = np.unique(saved.channel, return_counts=True)
    if (channels != np.arange(len(channels))).any() or (heights != heights[0]).any():
        raise InputError(f"{table.source} needs equally many rows for each channel, from 0 up")
    return np.array([saved.rows[saved.channel == number] for number in channels])


def _as_text(state: NDArray, names: list[str], delimiter: str) -> str:
    """The header is a comment, so that `numpy.loadtxt` reads the file as it is."""
    header = [_word(name) for name in names]
    rows = [[_number(value) for value in row] for row in state.reshape(-1, len(names)).tolist()]
    if state.ndim == 3:
        header.insert(0, "channel")
        rows = [[str(i // state.shape[1]), *row] for i, row in enumerate(rows)]
    return "# " + "".join(delimiter.join(row) + "\n" for row in [header, *rows])


def _word(name: str) -> str:
    """A name that reads back as one name under any delimiter, and never as a number."""
    word = re.sub(r"\W+", "_", name).strip("_")
    return word if word[:1].isalpha() and word.lower() not in ("nan", "inf") else f"x{word}"


def _number(value: complex) -> str:
    return f"{value.real!r}{value.imag:+}j" if isinstance(value, complex) else repr(value)
