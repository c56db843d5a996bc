"""Write a matrix in the form that a file's name asks for, with no digit lost."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...spec import InputError
from ...spec.files import atomic_write

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_SUFFIXES = (*_DELIMITERS, ".npy", ".npz", ".mat")


def check_matrix_path(option: str, path: str) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{option} {path}: the name must end in one of {', '.join(_SUFFIXES)}")


def write_factor(path: str, state: NDArray, names: Sequence[str]) -> None:
    """`state` is a matrix, or a stack with one for each channel."""
    channel = np.repeat(np.arange(len(state)), state.shape[1]) if state.ndim == 3 else None
    text = state.reshape(-1, len(names)), names, None if channel is None else ("channel", channel)
    _write(path, "factor", state, *text)


def write_trace(path: str, status: NDArray, responses: NDArray, names: Sequence[str]) -> None:
    _write(
        path, "trace", np.column_stack([status, responses]), responses, names, ("status", status)
    )


def _write(
    path: str,
    variable: str,
    array: NDArray,
    rows: NDArray,
    names: Sequence[str],
    label: tuple[str, NDArray] | None,
) -> None:
    """Text has `rows` in place of `array`, and before each its `label`, which is a whole number."""
    suffix, content = Path(path).suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(content, array)
    elif suffix == ".npz":
        np.savez(content, **{variable: array})  # pyright: ignore[reportArgumentType]
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(content, {variable: array})
    else:
        # The header is a comment, so that `numpy.loadtxt` reads the file as it is.
        delimiter = _DELIMITERS[suffix]
        header = [*(label[:1] if label else []), *map(word, names)]
        content.write(f"# {delimiter.join(header)}\n".encode())
        for i, row in enumerate(rows):
            fields = [*([str(label[1][i])] if label else []), *map(_number, row.tolist())]
            content.write(f"{delimiter.join(fields)}\n".encode())
    atomic_write(path, content.getvalue())


def word(name: str) -> str:
    """A name that reads back as one name under any delimiter, and never as a number."""
    plain = re.sub(r"\W+", "_", name).strip("_")
    return plain if plain[:1].isalpha() and plain.lower() not in ("nan", "inf") else f"x{plain}"


def _number(value: complex) -> str:
    return f"{value.real!r}{value.imag:+}j" if isinstance(value, complex) else repr(value)
