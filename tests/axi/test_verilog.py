"""The emitted Verilog, as the tools of a user's own project meet it."""

import ast
import re
import sys

import pytest

from cholarray.golden import IntegerModel
from cholarray.rtl import verilog
from cholarray.sim import exchange
from cholarray.sim.backends import icarus
from cholarray.spec import Core
from tests import needs
from tests.programs import succeed
from tests.sim.mixed import mixed_requests

# The second name is the first with the suffix of a submodule, as near as a legal name can be.
FIRST = Core(n=2, width=10, rhs=1, window=5, forget=0.9, name="qr")
SECOND = Core(array="folded", n=3, cells=2, width=9, channels=2, bus_lanes=2, name="qr_core")
THIRD = Core(array="linear", n=2, width=8, complex=True, name="bench")
CORES = pytest.mark.parametrize("core", [FIRST, SECOND, THIRD], ids=lambda core: core.array)


def test_the_verilog_depends_on_the_core_alone(tmp_path):
    script = f"from cholarray import rtl, spec; print(rtl.verilog(spec.{FIRST!r}), end='')"
    other = succeed(tmp_path, sys.executable, "-c", script, PYTHONHASHSEED="12345")
    assert other.stdout == verilog(FIRST)
    assert str(needs.ROOT) not in verilog(FIRST)


def test_the_newest_python_gives_the_same_verilog(tmp_path):
    cores = [FIRST, SECOND, THIRD, Core(n=1, float="e4m3", window=2, interval=10, interface="dma")]
    script = "from cholarray.rtl import verilog; from cholarray.spec import Core\n"
    script += f"for core in {cores}: print(verilog(core))"
    other = succeed(tmp_path, needs.newest("python"), "-c", script)
    assert other.stdout == "".join(verilog(core) + "\n" for core in cores)


def test_no_signal_takes_its_name_from_bytecode_that_differs_between_pythons():
    """Amaranth finds a variable's name only where a signal is all that is assigned."""
    shared = [
        f"{path}:{value.lineno}"
        for path in (needs.ROOT / "rtl").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)
        for value in node.value.elts
        if re.fullmatch(r"Signal(\.like)?\((?!.*name=).*\)", ast.unparse(value))
    ]
    assert not shared


@CORES
def test_every_module_carries_the_name(core):
    modules = re.findall(r"^module \\?([^\s(]+)", verilog(core), re.MULTILINE)
    assert len(modules) == len(set(modules))
    assert [name for name in modules if not name.startswith(f"{core.name}__")] == [core.name]


@CORES
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_icarus_shows_no_x_under_either_standard(core, standard, monkeypatch):
    needs.program("iverilog", "vvp")
    monkeypatch.setattr(icarus, "STANDARD", standard)
    requests = mixed_requests(core, 20, seed=0)
    trace = exchange(core, requests, simulator="icarus", idle=0.3, stall=0.3)
    assert trace.responses == IntegerModel(core).run(requests)


@pytest.mark.parametrize(
    "command",
    [
        ["iverilog", "-g2005", "-s", "both"],
        ["iverilog", "-g2012", "-s", "both"],
        ["verilator", "--lint-only", "-Wno-lint", "--top-module", "both"],
    ],
    ids=lambda command: " ".join(command[:2]),
)
def test_cores_of_different_names_live_in_one_design(command, tmp_path):
    needs.program(command[0])
    cores = [FIRST, SECOND, THIRD, Core(n=3, width=8, name="twin")]
    for core in cores:
        (tmp_path / f"{core.name}.v").write_text(verilog(core))
    instances = "".join(f"  {core.name} u_{core.name}(.aclk(clock));\n" for core in cores)
    (tmp_path / "both.v").write_text(f"module both(input clock);\n{instances}endmodule\n")
    done = succeed(tmp_path, *command, "both.v", *(f"{core.name}.v" for core in cores))
    assert done.stdout + done.stderr == ""
