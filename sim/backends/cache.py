"""Compiled files, kept between runs under the hash of all that went into them."""

import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import platformdirs

_KEEP_SECONDS = 30 * 24 * 3600


def cache_directory() -> Path:
    chosen = os.environ.get("CHOLARRAY_CACHE") or platformdirs.user_cache_dir("cholarray")
    return Path(chosen).expanduser().absolute() / "verilator"


def cached(name: str, inputs: Iterable[str], build: Callable[[], Path]) -> Path:
    """The file that `build` makes from `inputs`, built only if no earlier run left it here.

    Entries appear by renaming, so concurrent runs at worst build the same file twice. A cache
    that cannot be written costs time, and nothing else.
    """
    digest = hashlib.sha256("\0".join(inputs).encode()).hexdigest()[:32]
    entry = cache_directory() / f"{digest}-{name}"
    if os.path.isfile(entry):
        with suppress(OSError):
            os.utime(entry)
        return entry
    built = build()
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        partial = entry.with_name(f"{uuid.uuid4().hex}-partial")
        shutil.copy(built, partial)
        partial.replace(entry)
        _forget_unused(entry.parent)
    return built


def _forget_unused(directory: Path) -> None:
    # The pattern spares whatever else a user keeps in a folder of their own choosing.
    for entry in directory.glob("[0-9a-f]" * 32 + "-*"):
        if entry.stat().st_mtime < time.time() - _KEEP_SECONDS:
            entry.unlink()
