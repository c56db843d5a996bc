"""Writing a file so that a reader sees the old contents or the new, and never a part."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from .errors import InputError


def atomic_write(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Create or replace `path`, whose folder must exist. Text is written as UTF-8 with LF."""
    content = data.encode() if isinstance(data, str) else data
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, not replaced.
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _replace(target: Path, content: bytes) -> None:
    # Beside the target, since only a rename within one file system is atomic.
    draft = target.with_name(f".cholarray-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
