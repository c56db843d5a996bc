"""`simulate` by the integer model alone, for runs too long or too many for a simulator."""

import numpy as np

from cholarray.sim.preparation import prepare
from cholarray.sim.problem import Problem
from tests import needs


def predict(rows, core, *, every=None, scale=True, **data):
    return prepare(Problem.of(core, rows, **data), core, every=every, scale=scale).predict()


def recorded(name, columns=None):
    return np.loadtxt(needs.recording(name), delimiter=",", skiprows=1, usecols=columns)


def gram_error(factor, rows):
    """Against a float64 QR, so by another route than `Result.residual`."""
    exact = np.linalg.qr(rows, mode="r")
    wanted = exact.conj().T @ exact
    return np.linalg.norm(factor.conj().T @ factor - wanted) / np.linalg.norm(wanted)


def plain_window(samples, length):
    """Rows and ops that slide a window by hand: each sample goes in, then the oldest comes out."""
    pairs = np.stack([samples[length:], samples[:-length]], axis=1).reshape(-1, samples.shape[1])
    op = np.concatenate([np.ones(length), np.tile([1, -1], len(samples) - length)])
    return np.concatenate([samples[:length], pairs]), op
