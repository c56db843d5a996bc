"""What commands print: results on standard output, and all else on standard error."""

import json
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..spec import Core

_QUIET_SECONDS, _SILENT_SECONDS = 2.0, 8.0
_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.2, 10.0


def notice(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def print_fields(fields: Iterable[tuple[str, str]]) -> None:
    """Labels and values in two columns. A value may have several lines."""
    for label, value in fields:
        print(f"{label:<11} " + value.replace("\n", "\n" + " " * 12))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def describe(core: Core) -> str:
    """A core in one line, less its format."""
    features = {
        f"{core.array} array": True,
        f"n = {core.n}": True,
        count(core.cells or 0, "cell"): core.cells,
        "complex": core.complex,
        f"Algorithm {core.algorithm}": True,
        count(core.rhs, "right-hand side"): core.rhs,
        count(core.channels, "channel"): core.channels > 1,
        f"window of {core.window}": core.window,
        f"λ = {core.forget_used:.10g} as built": core.forget != 1,
        f"bus of {count(core.bus_lanes or 0, 'lane')}": core.bus_lanes,
    }
    return ", ".join(text for text, present in features.items() if present)


class _Meter:
    def __init__(self, label: str, waiting: str | None) -> None:
        self._label = label
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + _QUIET_SECONDS
        self._drawn = 0
        self.silence = threading.Timer(_SILENT_SECONDS, notice, [waiting])

    def __call__(self, done: int, total: int) -> None:
        self.silence.cancel()
        if time.monotonic() < self._due or done == total:
            return
        self._due = time.monotonic() + (_TERMINAL_INTERVAL if self._terminal else _LOG_INTERVAL)
        line = f"{self._label}: {done / max(total, 1):.0%} ({done:,} of {total:,})"
        if self._terminal:
            self._drawn = max(self._drawn, len(line))
            print(f"\r{line:<{self._drawn}}", end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn, end="\r", file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, waiting: str | None = None) -> Iterator[_Meter]:
    """A `progress(done, total)` callback that shows itself only once the work proves long.

    `waiting` is a note for when even the first call is long in coming.
    """
    meter = _Meter(label, waiting)
    if waiting:
        meter.silence.start()
    try:
        yield meter
    finally:
        meter.silence.cancel()
        meter.erase()
