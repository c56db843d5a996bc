"""A bundle, as the tools of a user's own project meet it."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from cholarray import synth
from cholarray.spec import Core
from tests import needs
from tests.programs import STRICT_C, run, succeed

from .shared import LITTLE, declared, icarus, passed


def test_quartus_is_told_to_skip_what_only_a_simulator_should_see(bundle):
    verilog = (bundle[1] / "cholarray.v").read_text("utf-8").split("module cholarray__DP16KD")[0]
    seen = re.sub(
        r"// synthesis translate_off.*?// synthesis translate_on", "", verilog, flags=re.S
    )
    rams = re.findall(r"^ *reg .*\];$", verilog, re.M)  # none, if all are a device's primitives
    assert verilog.count("for (") == len(rams)
    assert "for (" not in seen


def test_ghdl_analyses_the_component_which_has_the_module_s_ports(bundle, tmp_path):
    needs.program("ghdl")
    package = bundle[1] / "cholarray_pkg.vhd"
    succeed(tmp_path, "ghdl", "-a", package)
    found = re.findall(r"(\w+) : (in|out) std_logic(?:_vector\((\d+) downto)?", package.read_text())
    assert {port: (way, high) for port, way, high in found} == declared(bundle[1])


def test_ghdl_takes_a_name_that_vhdl_reserves(tmp_path):
    needs.program("ghdl")
    synth.generate(Core(n=1, width=8, name="Signal"), tmp_path)
    assert run(tmp_path, "ghdl", "-a", "Signal_pkg.vhd").returncode == 0


def test_every_port_of_an_axi_core_says_which_interface_it_belongs_to(bundle):
    verilog = (bundle[1] / "cholarray.v").read_text("utf-8")
    marked = re.findall(r'X_INTERFACE_INFO = "\S+ (\w+) (\w+)".*\n.* (\w+);', verilog)
    assert {port for *_, port in marked} == {p for p in declared(bundle[1]) if "wb_" not in p}
    assert all(f"{bus}_{role}".lower() == port for bus, role, port in marked if "axi" in port)


def test_the_driver_compiles_strictly_and_without_a_library(bundle):
    needs.program("gcc", "g++")
    headers = sorted(bundle[1].glob("*.h"))
    assert len(headers) == 1 + (bundle[0].interface != "stream")
    for compiler in (
        ["gcc", "-std=c99", "-ffreestanding", "-x", "c"],
        ["g++", "-std=c++11", "-x", "c++"],
    ):
        succeed(bundle[1], *compiler, *STRICT_C, "-fsyntax-only", headers[-1])


@pytest.mark.parametrize("which", ["on the path", "newest"])
def test_verilator_finds_nothing_to_warn_of(bundle, which):
    verilator = needs.newest("verilator") if which == "newest" else "verilator"
    needs.program(verilator)
    done = succeed(bundle[1], verilator, "--lint-only", "-Wall", "cholarray.v")
    assert "%Warning" not in done.stderr


def test_two_cores_live_in_one_design(little, tmp_path):
    other = synth.generate(replace(LITTLE, n=1, name="little_0"), tmp_path)[0]
    assert passed(icarus(tmp_path, other, little / "little.v", little / "little_tb.v"))


def test_two_cores_for_a_device_live_beside_the_vendor_s_models(tmp_path):
    for name in ("little", "other"):
        synth.generate(replace(LITTLE, name=name), tmp_path, "ecp5-85f")
    (tmp_path / "vendor.v").write_text("module MULT18X18D; endmodule module DP16KD; endmodule")
    assert passed(icarus(tmp_path, "vendor.v", "other.v", "little.v", "little_tb.v"))


def test_without_a_device_no_primitive_is_named(little):
    assert not re.search("MULT18|DP16KD|SB_MAC", (little / "little.v").read_text("utf-8"))


@pytest.mark.parametrize(
    ("target", "tool"), [("lint", "verilator"), ("lint", "newest"), ("sim", "iverilog")]
)
def test_fusesoc_targets_pass_and_can_fail(little, target, tool, tmp_path, monkeypatch):
    if tool == "newest":
        tool = needs.newest("verilator")
        monkeypatch.setenv("PATH", str(Path(tool).parent), prepend=os.pathsep)
    needs.program(tool, "make")
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    folder = shutil.copytree(little, tmp_path / "cores")
    fusesoc = ["fusesoc", "--cores-root", folder, "run", "--clean"]
    command = [*fusesoc, "--target", target, "cholarray:generated:little"]
    done = succeed(tmp_path, *command)
    assert target == "lint" or "PASS" in done.stdout

    verilog = (folder / "little.v").read_text("utf-8")
    undriven = re.sub(
        r"assign m_axis_tvalid = [^;]*;|\.m_axis_tvalid\(m_axis_tvalid\),?", "", verilog
    )
    (folder / "little.v").write_text(undriven)
    assert run(tmp_path, *command).returncode != 0
