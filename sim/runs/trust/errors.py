"""How far the hardware's weights and answers are from float64's. NaN where either has none."""

import numpy as np
from numpy.typing import NDArray

from ....spec import Command
from .. import reference

# Weights that explain less of y than this are zero but for float64's rounding.
_NO_FIT = 1e-12


def of_weights(got: NDArray, factors: NDArray, n: int) -> NDArray:
    """For stacks of weights and of [R z]: the worst right-hand side's, each weight scaled by its
    column's norm. Where the true weights are zero, it is relative to y."""
    wanted, norms = reference.weights(factors, n), reference.column_norms(factors)
    scale, y = norms[:, :n, None], np.maximum(norms[:, n:], np.finfo(float).tiny)
    size = np.linalg.norm(scale * wanted, axis=1)
    distance = np.linalg.norm(scale * (got - wanted), axis=1)
    return (distance / np.where(size > _NO_FIT * y, size, y)).max(axis=1)


def of_answers(command: Command, got: NDArray, asked: NDArray, factors: NDArray, n: int) -> NDArray:
    """For a stack of queries of one kind, each with its own [R z]."""
    if command == Command.SOLVE:
        return of_weights(got, factors, n)
    r, z = factors[:, :, :n], factors[:, :, n:]
    if command == Command.INVERSE:
        wanted = reference.over(r, reference.over_adjoint(r, asked[:, :n, None]))[..., 0]
        scale = reference.column_norms(r)
        return _relative(scale * (got - wanted), np.linalg.norm(scale * wanted, axis=1))
    a = reference.over_adjoint(r, asked[:, :n, None].conj())[..., 0].conj()
    size, y = np.linalg.norm(a, axis=1), asked[:, n:]
    # A prediction error may be as small as it likes, so it is held to the terms that make it.
    terms = np.linalg.norm(y, axis=1) + size * np.linalg.norm(z, axis=(1, 2))
    prediction = _relative(got[:, n:] - (y - (a[:, None] @ z)[:, 0]), terms)
    return np.maximum(_relative(got[:, :n] - a, size), prediction)


def _relative(difference: NDArray, size: NDArray) -> NDArray:
    return np.linalg.norm(difference, axis=1) / np.maximum(size, np.finfo(float).tiny)
