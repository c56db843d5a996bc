"""Building a peer for this processor, and timing it."""

import ctypes
import subprocess
from collections.abc import Callable
from pathlib import Path

from ..cache import Cache

_SECONDS = 0.2
_COMPILE = [
    *("c++", "-std=c++17", "-O3", "-march=native", "-fno-math-errno", "-DNDEBUG"),
    *("-fPIC", "-I/usr/include/eigen3"),
]


def compiled(source: Path, cache: Cache) -> ctypes.CDLL:
    # With its macros, the preprocessed text tells of the compiler, the processor and Eigen too.
    entry = cache.entry(_COMPILE, _compile(source, "-E", "-dD", "-P"))
    library = entry.folder / f"{source.stem}.so"
    entry.once("compile", lambda: _compile(source, "-shared", "-o", str(library)))
    return ctypes.CDLL(str(library))


def best_rate(rows: int, one_pass: Callable[[], float]) -> int:
    """Rows per second in the quickest of many passes, each of which returns its seconds."""
    times = [one_pass()]
    while sum(times) < _SECONDS:
        times.append(one_pass())
    return round(rows / min(times))


def _compile(source: Path, *options: str) -> str:
    try:
        return subprocess.check_output([*_COMPILE, str(source), *options], text=True)
    except (OSError, subprocess.CalledProcessError):
        raise RuntimeError(
            f"cannot compile {source.name}; the peers need c++ and Eigen (Debian: libeigen3-dev)"
        ) from None
