"""Data and measures that the tests of whole runs share."""

from unittest import mock

import numpy as np

from benchmarks.accuracy import plain_window, predict
from cholarray.sim import simulation
from tests import needs

__all__ = ["gram_error", "modelled", "plain_window", "predict", "recorded"]


def modelled(*arguments, **options):
    """`simulate`, with the integer model in place of a simulator."""
    with mock.patch.object(simulation, "simulate_prepared", lambda run, **_: run.predict()):
        return simulation.simulate(*arguments, **options)


def recorded(name, columns=None):
    return np.loadtxt(needs.recording(name), delimiter=",", skiprows=1, usecols=columns)


def gram_error(factor, rows):
    """Against a float64 QR, so by another route than `Result.residual`."""
    exact = np.linalg.qr(rows, mode="r")
    wanted = exact.conj().T @ exact
    return np.linalg.norm(factor.conj().T @ factor - wanted) / np.linalg.norm(wanted)
