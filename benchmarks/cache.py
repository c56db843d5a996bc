"""Results kept under a hash of all that decides them, which threads and processes can share."""

import fcntl
import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cholarray.spec.files import atomic_write


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Entry:
    """A folder for the steps of one measurement, and for their files."""

    folder: Path

    def known(self, step: str) -> Any:
        """The step's result, or None if it has not finished."""
        record = self.folder / f"{step}.result"
        return json.loads(record.read_text()) if record.exists() else None

    def once(self, step: str, measure: Callable[[], Any]) -> Any:
        """Whoever asks for a step that is under way waits for it."""
        with self.locked(step):
            if self.known(step) is None:
                atomic_write(self.folder / f"{step}.result", json.dumps(measure()))
        return self.known(step)

    @contextmanager
    def locked(self, step: str) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / f"{step}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


@dataclass(frozen=True)
class Cache:
    folder: Path

    def entry(self, *key: object) -> Entry:
        return Entry(self.folder.absolute() / digest(*key))
