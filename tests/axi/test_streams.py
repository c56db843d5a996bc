"""The emitted Verilog against the integer model, through an independent AXI4-Stream library."""

import json

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from cholarray import rtl
from cholarray.spec import Core

from .. import needs

CORES = {
    "triangular": {"n": 3, "width": 13},
    "channels and a right-hand side": {"n": 2, "width": 12, "rhs": 1, "channels": 3},
    "queries": {"n": 2, "width": 8, "rhs": 1, "queries": True},
    "folded on a narrow bus": {"array": "folded", "n": 3, "cells": 2, "width": 10, "bus_lanes": 2},
}


@pytest.mark.parametrize("options", CORES.values(), ids=CORES)
def test_streams(options, tmp_path, monkeypatch):
    needs.program("iverilog", "vvp")
    monkeypatch.syspath_prepend(needs.ROOT)  # the runner hands sys.path to the simulator
    core = Core(**options)
    (tmp_path / "core.v").write_text(rtl.verilog(core))
    runner = get_runner("icarus")
    runner.build(
        sources=[tmp_path / "core.v"],
        hdl_toplevel=core.name,
        build_dir=tmp_path,
        timescale=("1ns", "1ns"),
    )
    results = runner.test(
        test_module="tests.axi.bench",
        hdl_toplevel=core.name,
        extra_env={"CORE": json.dumps(options), "COCOTB_LOG_LEVEL": "WARNING"},
        seed=0,
    )
    assert get_results(results) == (7, 0)
