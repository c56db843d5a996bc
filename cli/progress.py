"""A progress meter on standard error, which shows itself only once the work proves long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .console import notice

if TYPE_CHECKING:
    from tqdm import tqdm

_QUIET_SECONDS, _SILENT_SECONDS = 2.0, 8.0
_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.2, 10.0


@contextmanager
def progress(label: str, waiting: str | None = None) -> Iterator[Callable[[int, int], None]]:
    """Gives a callback for the work done and its total, either of which may fall as well as rise.

    `waiting` is a note for when even the first call is long in coming.
    """
    meter, due = None, time.monotonic() + _QUIET_SECONDS
    silence = threading.Timer(_SILENT_SECONDS, notice, [waiting])

    def report(done: int, total: int) -> None:
        nonlocal meter
        silence.cancel()
        if done == total or time.monotonic() < due:
            return
        if meter is None:
            meter = _meter(label, done, total)
        else:
            meter.total = total
            meter.update(done - meter.n)

    if waiting:
        silence.start()
    try:
        yield report
    finally:
        silence.cancel()
        if meter is not None:
            meter.close()


def _meter(label: str, done: int, total: int) -> "tqdm":
    from tqdm import tqdm  # here, so that quick work never waits for it to load

    class Logged(tqdm):
        """A file cannot be redrawn, so each report is a line of its own."""

        def display(self, msg: str | None = None, pos: int | None = None) -> None:
            if msg is None:
                print(self, file=sys.stderr, flush=True)

    kind, interval = (tqdm, _TERMINAL_INTERVAL) if sys.stderr.isatty() else (Logged, _LOG_INTERVAL)
    return kind(
        desc=label,
        initial=done,
        total=total,
        bar_format="{desc}: {percentage:.0f}% ({n:,} of {total:,})",
        mininterval=interval,
        miniters=0,
        leave=False,
    )
