"""Runs a cocotb bench on a core's Verilog, in Icarus."""

import json

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from cholarray import rtl
from cholarray.spec import Core
from tests import needs


def passed(bench, options, folder, monkeypatch):
    """How many of its tests ran, having checked that none failed."""
    needs.program("iverilog", "vvp")
    monkeypatch.syspath_prepend(needs.ROOT)  # the runner hands sys.path to the simulator
    core = Core(**options)
    (folder / "core.v").write_text(rtl.verilog(core))
    runner = get_runner("icarus")
    runner.build(
        sources=[folder / "core.v"],
        hdl_toplevel=core.name,
        build_dir=folder,
        timescale=("1ns", "1ns"),
    )
    results = runner.test(
        test_module=f"tests.axi.{bench}",
        hdl_toplevel=core.name,
        extra_env={"CORE": json.dumps(options), "COCOTB_LOG_LEVEL": "WARNING"},
        seed=0,
    )
    ran, failed = get_results(results)
    assert not failed
    return ran
