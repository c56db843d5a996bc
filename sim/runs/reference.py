"""The float64 result that a run is measured against.

It sums R^H R from the user's unrounded rows, so it shares no step with the hardware, and it
stays defined where a factor is singular.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...spec import Core
from ...spec.precision import jam_limit
from .dataset import Dataset

_BLOCK_ROWS = 1 << 14


def gram_matrices(
    dataset: Dataset, core: Core, refused: NDArray[np.bool_], marks: NDArray[np.int64]
) -> NDArray:
    """[R z]^H [R z] after each mark's count of rows, as (marks, channels, columns, columns)."""
    grams = np.empty((len(marks), core.channels, core.columns, core.columns), dataset.rows.dtype)
    for channel, initial in enumerate(dataset.initial):
        mine = dataset.channel == channel
        counts, prior = mine & ~refused, _gram(initial, np.ones(len(initial)))
        if core.window:
            taken = np.flatnonzero(counts)
            restarts = _restarts(taken, np.flatnonzero(mine & refused), jam_limit(core))
            latest = np.append(0, restarts)[np.searchsorted(restarts, marks)]
            starts, ends = np.searchsorted(taken, [latest, marks])
            grams[:, channel] = [
                _window_gram(dataset, core, core.window, prior, taken[start:end])
                for start, end in zip(starts, ends, strict=True)
            ]
        else:
            grams[:, channel] = list(_running_grams(dataset, core, prior, counts, marks))
    return grams


def gram_error(factors: NDArray, grams: NDArray) -> NDArray:
    """The paper's residual ‖G - U^H U‖_F / ‖U^H U‖_F, for each factor; 1 if only U is zero."""
    n = factors.shape[-1]
    got, wanted = factors.conj().swapaxes(-1, -2) @ factors, grams[..., :n, :n]
    # The norms square once more, which could leave float64's range.
    unit = np.maximum(np.abs(got), np.abs(wanted)).max(axis=(-2, -1), keepdims=True)
    unit[unit < np.finfo(float).tiny] = 1
    error = np.linalg.norm((wanted - got) / unit, axis=(-2, -1))
    size = np.linalg.norm(got / unit, axis=(-2, -1))
    return np.divide(error, size, out=(error > 0).astype(float), where=size > 0)


def solve(matrices: NDArray, n: int) -> NDArray:
    """w with A w = b, for each [A b] that has A in its first n rows and columns.

    The weights are NaN where A is singular.
    """
    a, b = matrices[..., :n, :n], matrices[..., :n, n:]
    regular = np.linalg.slogdet(a).sign != 0
    weights = np.full(b.shape, np.nan, b.dtype)
    weights[regular] = np.linalg.solve(a[regular], b[regular])
    return weights


def _gram(rows: NDArray, weights: NDArray) -> NDArray:
    return (rows.conj().T * weights) @ rows


def _running_grams(
    dataset: Dataset, core: Core, gram: NDArray, counts: NDArray[np.bool_], marks: NDArray
) -> Iterator[NDArray]:
    for first, mark in pairwise([0, *marks]):
        for start in range(first, mark, _BLOCK_ROWS):
            block = start + np.flatnonzero(counts[start : min(start + _BLOCK_ROWS, mark)])
            updates = ~dataset.downdate[block]
            ages = updates.sum() - np.cumsum(updates)
            weights = np.where(updates, 1, -1) * core.forget_used**ages
            gram = core.forget_used ** updates.sum() * gram + _gram(dataset.rows[block], weights)
        yield gram


def _window_gram(
    dataset: Dataset, core: Core, length: int, prior: NDArray, taken: NDArray[np.intp]
) -> NDArray:
    held = dataset.rows[taken[-length:]]
    # The factor in use began as a shadow, from the prior, a whole window before the last swap.
    prior_age = min(len(taken), length + len(taken) % length)
    fading = core.forget_used ** np.arange(len(held))[::-1]
    return core.forget_used**prior_age * prior + _gram(held, fading)


def _restarts(taken: NDArray, refused: NDArray, patience: int) -> NDArray[np.intp]:
    """The refused rows that complete a run of `patience`, after which a window starts afresh."""
    run = np.searchsorted(taken, refused)
    return refused[np.arange(len(run)) - np.searchsorted(run, run) == patience - 1]
