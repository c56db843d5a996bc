"""The float64 result that a run is measured against.

It is LAPACK's QR of the user's unrounded rows, so it shares no step with the hardware. Rows that
were added and rows that were removed are factored apart, so it stays defined where R is singular.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...spec import Command, Core
from ...spec.precision import jam_limit
from .dataset import Dataset

DEPENDENT = 1e-13
"""A pivot this much smaller than its column is float64's own rounding."""

_BLOCK_ROWS = 1 << 14


class Held(NamedTuple):
    """What a factor holds: the rows of `added`, less those of `removed`. Each may be a stack."""

    added: NDArray
    removed: NDArray
    rows: Any
    """The rows whose rounding it holds, faded as they are."""

    @property
    def gram(self) -> NDArray:
        return _adjoint(self.added) @ self.added - _adjoint(self.removed) @ self.removed

    def factor(self, n: int) -> NDArray:
        """[R z] for each of a stack; NaN where R is singular."""
        u, d = self.added[:, :n], self.removed
        pivots = np.abs(np.diagonal(u, axis1=1, axis2=2))
        regular: Any = (pivots > DEPENDENT * column_norms(u[:, :, :n])).all(axis=1)
        factor = np.where(regular[:, None, None], u, np.nan)
        if (mixed := regular & d.any(axis=(1, 2))).any():
            factor[mixed] = _difference(u[mixed], d[mixed], n)
        with np.errstate(invalid="ignore"):
            return factor * np.sign(np.diagonal(factor, axis1=1, axis2=2)).conj()[..., None]


class Reference:
    """Follows one channel through a run. A *mark* is a count of rows, and may never go back."""

    def __init__(
        self, dataset: Dataset, core: Core, refused: NDArray[np.bool_], channel: int
    ) -> None:
        self._dataset, self._core = dataset, core
        self._mine = mine = (dataset.channel == channel) & ~dataset.query
        self._counts, self._mark = mine & ~refused, 0
        nothing = np.zeros((core.columns, core.columns), dataset.rows.dtype)
        self._prior = self._held = Held(_joined(nothing, dataset.initial[channel]), nothing, 0.0)
        if core.window:
            self._taken = np.flatnonzero(self._counts)
            self._restarts = _restarts(self._taken, np.flatnonzero(mine & refused), jam_limit(core))

    def at(self, marks: Iterable[int]) -> Held:
        """A stack, with one for each mark."""
        stack = []
        for mark in marks:
            if not self._core.window:
                for start in range(self._mark, mark, _BLOCK_ROWS):
                    self._take(slice(start, min(start + _BLOCK_ROWS, mark)))
            elif self._mine[self._mark : mark].any():
                self._slide(mark, self._core.window)
            self._mark = mark
            stack.append(self._held)
        return Held(*map(np.array, zip(*stack, strict=True)))

    def _take(self, span: slice) -> None:
        if not (counts := self._counts[span]).any():
            return
        rows, forget = self._dataset.rows[span][counts], self._core.forget_used
        updates = self._dataset.command[span][counts] == Command.UPDATE
        weights = forget ** (updates.sum() - np.cumsum(updates))
        rows, fade = rows * np.sqrt(weights)[:, None], forget ** updates.sum()
        added, removed, count = self._held
        self._held = Held(
            _joined(np.sqrt(fade) * added, rows[updates]),
            _joined(np.sqrt(fade) * removed, rows[~updates]),
            fade * count + weights.sum(),
        )

    def _slide(self, mark: int, length: int) -> None:
        latest = np.append(0, self._restarts)[np.searchsorted(self._restarts, mark)]
        taken = self._taken[slice(*np.searchsorted(self._taken, [latest, mark]))]
        rows, forget = self._dataset.rows[taken[-length:]], self._core.forget_used
        # The factor in use began as a shadow, from the prior, a whole window before the last swap.
        prior_age = min(len(taken), length + len(taken) % length)
        weights = forget ** np.arange(len(rows))[::-1]
        prior = np.sqrt(forget**prior_age) * self._prior.added
        added = _joined(prior, rows * np.sqrt(weights)[:, None])
        self._held = self._prior._replace(added=added, rows=weights.sum())


def of_channels(dataset: Dataset, core: Core, refused: NDArray[np.bool_], marks: NDArray) -> Held:
    """A stack for each mark in turn, and within that for each channel."""
    each = (
        Reference(dataset, core, refused, channel).at(marks) for channel in range(core.channels)
    )
    return Held(*(np.concatenate(np.stack(field, axis=1)) for field in zip(*each, strict=True)))


def gram_error(factors: NDArray, grams: NDArray) -> NDArray:
    """The paper's residual ‖G - U^H U‖_F / ‖U^H U‖_F, for each factor; 1 if only U is zero."""
    n = factors.shape[-1]
    got, wanted = _adjoint(factors) @ factors, grams[..., :n, :n]
    # The norms square once more, which could leave float64's range.
    unit = np.maximum(np.abs(got), np.abs(wanted)).max(axis=(-2, -1), keepdims=True)
    unit[unit < np.finfo(float).tiny] = 1
    error = np.linalg.norm((wanted - got) / unit, axis=(-2, -1))
    size = np.linalg.norm(got / unit, axis=(-2, -1))
    return np.divide(error, size, out=(error > 0).astype(float), where=size > 0)


def column_norms(factors: NDArray) -> NDArray:
    return np.linalg.norm(factors, axis=-2)


def over(r: NDArray, b: NDArray) -> NDArray:
    """R^-1 b, for a stack of upper triangular R; NaN where one has a NaN or a zero pivot."""
    regular = (np.abs(np.diagonal(r, axis1=-2, axis2=-1)) > 0).all(axis=-1)
    quotient = np.full(b.shape, np.nan, np.result_type(r, b))
    quotient[regular] = np.linalg.solve(r[regular], b[regular])
    return quotient


def over_adjoint(r: NDArray, b: NDArray) -> NDArray:
    """R^-H b. Reversed, R^H is upper triangular too, so that LAPACK exchanges no rows."""
    return over(_adjoint(r)[..., ::-1, ::-1], b[..., ::-1, :])[..., ::-1, :]


def weights(factors: NDArray, n: int) -> NDArray:
    return over(factors[..., :n, :n], factors[..., :n, n:])


def _adjoint(matrices: NDArray) -> NDArray:
    return matrices.conj().swapaxes(-1, -2)


def _joined(factor: NDArray, rows: NDArray) -> NDArray:
    return np.asarray(np.linalg.qr(np.vstack([factor, rows]), mode="r")) if len(rows) else factor


def _difference(u: NDArray, d: NDArray, n: int) -> NDArray:
    """With T = D U^-1 and C^H C = I - T^H T, the factor of U^H U - D^H D is C U."""
    t_adjoint = over_adjoint(u[:, :, :n], _adjoint(d[:, :, :n]))
    left = np.eye(n) - t_adjoint @ _adjoint(t_adjoint)
    definite = np.linalg.eigvalsh(left)[:, 0] > DEPENDENT
    c = np.full_like(left, np.nan)
    c[definite] = _adjoint(np.linalg.cholesky(left[definite]))
    z = over_adjoint(c, u[:, :, n:] - t_adjoint @ d[:, :, n:])
    return np.concatenate([c @ u[:, :, :n], z], axis=2)


def _restarts(taken: NDArray, refused: NDArray, patience: int) -> NDArray[np.intp]:
    """The refused rows that complete a run of `patience`, after which a window starts afresh."""
    run = np.searchsorted(taken, refused)
    return refused[np.arange(len(run)) - np.searchsorted(run, run) == patience - 1]
