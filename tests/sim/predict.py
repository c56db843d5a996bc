"""Data and measures that the tests of whole runs share."""

import numpy as np

from benchmarks.accuracy import plain_window, predict
from tests import needs

__all__ = ["gram_error", "plain_window", "predict", "recorded"]


def recorded(name, columns=None):
    return np.loadtxt(needs.recording(name), delimiter=",", skiprows=1, usecols=columns)


def gram_error(factor, rows):
    """Against a float64 QR, so by another route than `Result.residual`."""
    exact = np.linalg.qr(rows, mode="r")
    wanted = exact.conj().T @ exact
    return np.linalg.norm(factor.conj().T @ factor - wanted) / np.linalg.norm(wanted)
