"""Rows per second of a sliding window on one CPU core. An update or a downdate is one row."""

import ctypes
import platform
import re
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

ORDERS = (4, 8, 16, 32)
WINDOW = 1024
BLOCKS = (64, 1024)

_SAMPLES = 8 * WINDOW  # few enough to stay in cache
_SECONDS = 0.5
_MAX_GRAM_ERROR = 1e-3
_COMPILE = ["c++", "-std=c++17", "-O3", "-march=native", "-fno-math-errno", "-DNDEBUG"]

Peer = Callable[[NDArray, NDArray], float]
"""Slides the window over the samples, changing the factor in place. Returns the seconds taken."""


def measure(build: Path) -> dict[str, Any]:
    """The fastest variant of each peer at each order."""
    compiled = partial(_compiled, _compile(build))
    peers = {
        "Eigen `rankUpdate`": [compiled("eigen")],
        "plain loop of Algorithm C": [compiled("scalar_loop"), compiled("vector_loop")],
    }
    for rows in BLOCKS:
        precisions = [partial(_hyhound, rows, dtype) for dtype in (np.float32, np.float64)]
        peers[f"hyhound, blocks of {rows:,} rows"] = precisions
    rates = {
        name: {str(n): max(_rate(name, peer, n) for peer in variants) for n in ORDERS}
        for name, variants in peers.items()
    }
    return {"processor": _processor(), "rows_per_second": rates}


def _rate(name: str, peer: Peer, n: int) -> int:
    """From the quickest of many passes, having checked the factor that each leaves."""
    samples = np.random.default_rng(n).standard_normal((_SAMPLES, n)).astype(np.float32)
    first, last = samples[:WINDOW].astype(float), samples[-WINDOW:].astype(float)
    start, gram = np.linalg.cholesky(first.T @ first).T, last.T @ last
    times: list[float] = []
    while sum(times) < _SECONDS:
        factor = start.astype(np.float32, order="C")
        times.append(peer(samples, factor))
        r = np.triu(factor).astype(float)
        error = np.linalg.norm(r.T @ r - gram) / np.linalg.norm(gram)
        if not error < _MAX_GRAM_ERROR:
            raise RuntimeError(f"{name} left a relative Gram error of {error:.1e} at n = {n}")
    return round(2 * (_SAMPLES - WINDOW) / min(times))


def _compile(build: Path) -> ctypes.CDLL:
    build.mkdir(parents=True, exist_ok=True)
    source, library = Path(__file__).with_name("peers.cpp"), build / "peers.so"
    paths = ["-I/usr/include/eigen3", str(source), "-o", str(library)]
    if subprocess.run([*_COMPILE, "-shared", "-fPIC", *paths]).returncode:
        raise SystemExit("cannot compile the CPU peers, which need Eigen (Debian: libeigen3-dev)")
    return ctypes.CDLL(str(library.absolute()))


def _compiled(library: ctypes.CDLL, name: str) -> Peer:
    integer, pointer = ctypes.c_int, ctypes.c_void_p
    signature = ctypes.CFUNCTYPE(None, integer, pointer, integer, integer, pointer)
    slide = signature.in_dll(library, name)

    def peer(samples: NDArray, factor: NDArray) -> float:
        arguments = len(factor), samples.ctypes.data, len(samples), WINDOW, factor.ctypes.data
        start = time.perf_counter()
        slide(*arguments)
        return time.perf_counter() - start

    return peer


def _hyhound(rows: int, dtype: DTypeLike, samples: NDArray, factor: NDArray) -> float:
    """One call a block: half of its rows enter the window, and half leave."""
    from hyhound import update_cholesky_sign_inplace as update  # only this section needs it

    n, half = len(factor), rows // 2
    entering, leaving = (
        part.reshape(-1, half, n) for part in (samples[WINDOW:], samples[:-WINDOW])
    )
    blocks = [block.T for block in np.concatenate([entering, leaving], axis=1).astype(dtype)]
    signs = np.repeat([0.0, -0.0], half).astype(dtype)
    lower = factor.T.astype(dtype, order="F")
    start = time.perf_counter()
    for block in blocks:
        update(lower, block, signs)
    seconds = time.perf_counter() - start
    factor[:] = lower.T
    return seconds


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.processor()
