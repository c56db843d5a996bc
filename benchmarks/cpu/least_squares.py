"""Recursive least squares with forgetting: a new factor and a residual for every row."""

import ctypes
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from cholarray.spec import Core

from ..cache import Cache
from ..cases import CASES, SAME_JOB
from .timing import best_rate, compiled

SOURCE = Path(__file__).with_suffix(".cpp")
METHODS = {"givens": "Givens", "root_free": "root-free"}

_ROWS = 8192  # few enough to stay in cache
_MAX_ERROR = 1e-4

Peer = Callable[[int, int, float, int, int], None]
"""Takes the rows and their count, λ, the factor and the residuals; arrays go by address."""


def measure(cache: Cache) -> dict[str, dict[str, int]]:
    """For each job and method, the rows per second of the faster variant."""
    library = compiled(SOURCE, cache)

    def rates(job: Job) -> dict[str, int]:
        return {
            title: max(job.rate(peer) for peer in variants(library, job.core, method))
            for method, title in METHODS.items()
        }

    return {name: rates(Job(CASES[name].core)) for name in SAME_JOB}


def variants(library: ctypes.CDLL, core: Core, method: str) -> list[Peer]:
    pointer = ctypes.c_void_p
    signature = ctypes.CFUNCTYPE(None, pointer, ctypes.c_int, ctypes.c_float, pointer, pointer)
    stem = f"{'complex' if core.complex else 'real'}_{core.n}_{method}"
    return [signature.in_dll(library, f"{stem}_{kind}") for kind in ("scalar", "vector")]


class Job:
    """Rows for a core with one right-hand side, and what float64 makes of them from R = I."""

    def __init__(self, core: Core) -> None:
        self.core = core
        parts = np.random.default_rng(0).standard_normal((_ROWS, core.parts, core.columns))
        self._rows = parts.astype(np.float32)
        rows = _joined(self._rows)
        terms = rows.conj()[:, :, None] * rows[:, None, :]
        terms[0] += core.forget * np.eye(core.columns)
        grams = np.asarray(lfilter([1], [1, -core.forget], terms, axis=0))
        weights = np.linalg.solve(grams[:, :-1, :-1], grams[:, :-1, -1:])[..., 0]
        self._residuals = rows[:, -1] - (rows[:, :-1] * weights).sum(axis=1)
        self._factor = np.linalg.cholesky(grams[-1], upper=True)

    def rate(self, peer: Peer) -> int:
        return best_rate(_ROWS, lambda: self.checked_pass(peer))

    def checked_pass(self, peer: Peer) -> float:
        """The seconds that a pass took, whose last factor and every residual were right."""
        core = self.core
        factor = np.zeros((core.columns, core.parts, core.columns), np.float32)
        factor[:, 0] = np.eye(core.columns)
        residuals = np.zeros((core.parts, _ROWS), np.float32)
        rows, outputs = self._rows.ctypes.data, (factor.ctypes.data, residuals.ctypes.data)
        start = time.perf_counter()
        peer(rows, _ROWS, core.forget, *outputs)
        seconds = time.perf_counter() - start
        for what, got, exact in (
            ("factor", factor, self._factor),
            ("residuals", residuals, self._residuals),
        ):
            error = np.abs(_joined(got) - exact).max() / np.abs(exact).max()
            if not error < _MAX_ERROR:
                raise RuntimeError(f"a CPU peer left a relative error of {error:.1e} in its {what}")
        return seconds


def _joined(parts: NDArray) -> NDArray:
    """In float64, from real and perhaps imaginary parts along the last axis but one."""
    real = parts[..., 0, :].astype(float)
    return real + 1j * parts[..., 1, :] if parts.shape[-2] == 2 else real
