"""The emitted Verilog against the integer model, through an independent AXI4-Stream library."""

import pytest

from .runner import passed

CORES = {
    "triangular": {"n": 3, "width": 13},
    "folded on a narrow bus": {"array": "folded", "n": 3, "cells": 2, "width": 10, "bus_lanes": 2},
}
SLOW_CORES = {
    "channels and a right-hand side": {"n": 2, "width": 12, "rhs": 1, "channels": 3},
    "queries": {"n": 2, "width": 8, "rhs": 1, "queries": True},
}


@pytest.mark.parametrize(
    "name", [*CORES, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_CORES)]
)
def test_streams(name, tmp_path, monkeypatch):
    assert passed("bench", (CORES | SLOW_CORES)[name], tmp_path, monkeypatch) == 8
