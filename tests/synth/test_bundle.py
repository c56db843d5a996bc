import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from cholarray import synth
from cholarray.rtl.plan import plan
from cholarray.spec import Core, config_file
from cholarray.synth.devices import DEVICES

from .. import needs

LITTLE = Core(n=2, width=12, name="little")
CORES = {
    "tiniest": Core(n=1, width=8),
    "triangular, every option": Core(
        n=2, width=14, complex=True, rhs=1, channels=3, window=5, forget=0.9, bus_lanes=4
    ),
    "queries": Core(n=2, width=9, rhs=1, queries=True),
    "linear A": Core(array="linear", n=3, algorithm="A"),
    "float": Core(n=2, float="e4m3", window=2, interval=10),
    "dma": Core(n=2, width=9, rhs=1, channels=3, interface="dma", bus_width=32),
    "axi-lite": Core(n=1, width=8, sample_width=6, shifts=[3], interface="axi-lite"),
    "wishbone": Core(array="linear", n=1, float="e4m3", interface="wishbone"),
    "ecp5-85f": Core(n=2, rhs=1, window=600, forget=0.9),
    "ice40-up5k": Core(array="folded", cells=1, n=2),
}
SLOW_CORES = {
    "folded, every option": Core(
        array="folded", cells=1, n=2, complex=True, rhs=2, channels=2, window=3, forget=0.5
    ),
    "ecp5-45f": Core(),
    "ecp5-25f": Core(array="folded", cells=2, n=3, channels=12, window=300),
    "default": Core(),
    "abreast": Core(n=2, rhs=1, window=9, interval=1, forget=0.9, sample_width=12, shifts=[2] * 3),
    "chain": Core(n=6, width=10, interval=3, queries=True),
    "linear on dma": Core(array="linear", n=2, algorithm="A", interface="dma"),
    "folded with queries": Core(array="folded", cells=2, n=3, complex=True, window=4, queries=True),
    "folded": Core(array="folded", cells=2, n=5, width=16, algorithm="B", bus_lanes=1),
    "linear, complex": Core(array="linear", n=2, complex=True, bus_lanes=3),
    "widest": Core(n=2, width=64, rhs=1, frac=-5),
    "long window": Core(n=2, window=65_536),
    "linear A-merged": Core(array="linear", n=4, width=24, algorithm="A-merged"),
    "linear B": Core(array="linear", n=1, width=9, algorithm="B"),
}


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def icarus(folder, *sources, generation="-g2005"):
    needs.program("iverilog")
    compiled = run(folder, "iverilog", generation, "-o", "bench", *sources)
    assert (compiled.returncode, compiled.stderr) == (0, "")
    return run(folder, "vvp", "bench")


def passed(done):
    return done.returncode == 0 and "PASS" in done.stdout and "FAIL" not in done.stdout


@pytest.fixture(
    scope="module",
    params=[*CORES, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_CORES)],
)
def bundle(request, tmp_path_factory):
    core, folder = (CORES | SLOW_CORES)[request.param], tmp_path_factory.mktemp("bundle")
    synth.generate(core, folder, request.param if request.param in DEVICES else None)
    return core, folder


@pytest.fixture(scope="module")
def little(tmp_path_factory):
    folder = tmp_path_factory.mktemp("little")
    synth.generate(LITTLE, folder)
    return folder


@pytest.mark.parametrize("generation", [pytest.param("-g2005", marks=pytest.mark.slow), "-g2012"])
def test_the_bench_passes_in_icarus_from_any_folder(bundle, generation, tmp_path):
    sources = sorted(bundle[1].glob("*.v"))
    done = icarus(tmp_path, *sources, generation=generation)
    assert passed(done), done.stdout


def without_initial_values(folder, value):
    """The Verilog, with `value` in every register and RAM at the start; and its bench, which then
    lets an output be X while it is not valid."""
    verilog, bench = ((folder / f"cholarray{end}.v").read_text("utf-8") for end in ("", "_tb"))
    verilog = re.sub(
        r"(\[_k_\]|initial \S+ ?|words\[k\]|fetched|held) = [^;]*;", rf"\1 = {value};", verilog
    )
    assert not re.search(r"initial begin\n    \S+\[0\] =|^ *reg [^;]*=", verilog, re.M)
    return verilog + bench.replace("!throttled && ^response", "m_axis_tvalid && ^response")


@pytest.mark.parametrize(
    "value",
    ["{4096{1'bx}}", pytest.param("{128{$random}}", marks=pytest.mark.slow)],
    ids=["X", "noise"],
)
def test_reset_alone_is_enough(bundle, value, tmp_path):
    (tmp_path / "unknown.v").write_text(without_initial_values(bundle[1], value))
    done = icarus(tmp_path, "unknown.v")
    assert passed(done), done.stdout


def test_quartus_is_told_to_skip_what_only_a_simulator_should_see(bundle):
    verilog = (bundle[1] / "cholarray.v").read_text("utf-8").split("module cholarray__DP16KD")[0]
    seen = re.sub(
        r"// synthesis translate_off.*?// synthesis translate_on", "", verilog, flags=re.S
    )
    assert "for (" in verilog
    assert "for (" not in seen


def test_ghdl_analyses_the_component_which_has_the_module_s_ports(bundle, tmp_path):
    needs.program("ghdl")
    package = bundle[1] / "cholarray_pkg.vhd"
    assert run(tmp_path, "ghdl", "-a", package).returncode == 0
    found = re.findall(r"(\w+) : (in|out) std_logic(?:_vector\((\d+) downto)?", package.read_text())
    assert {port: (way, high) for port, way, high in found} == declared(bundle[1])


def test_ghdl_takes_a_name_that_vhdl_reserves(tmp_path):
    needs.program("ghdl")
    synth.generate(Core(n=1, width=8, name="Signal"), tmp_path)
    assert run(tmp_path, "ghdl", "-a", "Signal_pkg.vhd").returncode == 0


def declared(folder):
    """The direction and the highest bit of each port of the top module."""
    verilog = (folder / "cholarray.v").read_text("utf-8")
    top = re.search(r"^module cholarray\(.*?^endmodule", verilog, re.M | re.S)[0]
    found = re.findall(r"\b(in|out)put (?:\[(\d+):0\] )?(\w+);", top)
    return {port: (way, high) for way, high, port in found}


def test_every_port_of_an_axi_core_says_which_interface_it_belongs_to(bundle):
    verilog = (bundle[1] / "cholarray.v").read_text("utf-8")
    marked = re.findall(r'X_INTERFACE_INFO = "\S+ (\w+) (\w+)".*\n.* (\w+);', verilog)
    assert {port for *_, port in marked} == {p for p in declared(bundle[1]) if "wb_" not in p}
    assert all(f"{bus}_{role}".lower() == port for bus, role, port in marked if "axi" in port)


def test_the_driver_compiles_strictly_and_without_a_library(bundle):
    needs.program("gcc", "g++")
    strict = [
        "-Wall",
        "-Wextra",
        "-Wconversion",
        "-Wshadow",
        "-pedantic",
        "-Werror",
        "-fsyntax-only",
    ]
    headers = sorted(bundle[1].glob("*.h"))
    assert len(headers) == 1 + (bundle[0].interface != "stream")
    for compiler in (
        ["gcc", "-std=c99", "-ffreestanding", "-x", "c"],
        ["g++", "-std=c++11", "-x", "c++"],
    ):
        done = run(bundle[1], *compiler, *strict, headers[-1])
        assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_bench_passes_in_verilator(bundle, tmp_path):
    needs.program("verilator", "make", "g++")
    quick = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"]
    sources = sorted(bundle[1].glob("*.v"))
    built = run(tmp_path, "verilator", "--binary", *quick, "-o", "bench", *sources)
    assert built.returncode == 0, built.stderr
    done = run(tmp_path, "obj_dir/bench")
    assert passed(done), done.stdout


@pytest.mark.parametrize("which", ["on the path", "newest"])
def test_verilator_finds_nothing_to_warn_of(bundle, which):
    verilator = needs.newest("verilator") if which == "newest" else "verilator"
    needs.program(verilator)
    done = run(bundle[1], verilator, "--lint-only", "-Wall", "cholarray.v")
    assert done.returncode == 0, done.stderr
    assert "%Warning" not in done.stderr


def test_the_datasheet_describes_this_core(bundle):
    core, folder = bundle
    sheet = (folder / "cholarray.md").read_text("utf-8")
    documented = {
        port: int(bits)
        for names, bits in re.findall(r"^\| (`.*`) \| (\d+) \|", sheet, re.M)
        for port in re.findall(r"`(\w+)`", names)
    }
    assert documented == {port: int(high or 0) + 1 for port, (_, high) in declared(folder).items()}
    assert f"| Latency | {plan(core).latency} clocks" in sheet
    assert ("4 stale" in sheet) == (core.window is not None)
    assert ("5 solve" in sheet) == (core.rhs > 0 or core.algorithm == "A")
    assert len(sheet.splitlines()) < 100


@pytest.mark.parametrize("device", [pytest.param(None, marks=pytest.mark.slow), "ecp5-25f"])
def test_the_header_s_command_and_the_toml_each_give_the_same_files(device, tmp_path, monkeypatch):
    core = Core(n=1, width=10, frac=-2, rhs=1, forget=0.99, complex=True, name="again")
    first = synth.generate(core, tmp_path / "first", device)
    assert [path.name for path in first[7:]] == (["again_build.sh"] if device else [])
    command = re.search(r"^//\s+cholarray (generate .*)", first[0].read_text("utf-8"), re.M)[1]
    again = re.search(r"cholarray (generate .*) -o DIR", first[5].read_text("utf-8"))[1]
    ways = {"header": shlex.split(command), "toml": again.replace("again", "first/again").split()}
    for seed, (way, arguments) in enumerate(ways.items()):
        monkeypatch.setenv("PYTHONHASHSEED", str(seed))
        assert (
            run(tmp_path, sys.executable, "-m", "cholarray.cli", *arguments, "-o", way).returncode
            == 0
        )
        for path in first:
            assert (tmp_path / way / path.name).read_bytes() == path.read_bytes()
    assert config_file.load(first[5]).weight_frac == core.weight_format.frac


@pytest.mark.slow
def test_the_bench_s_own_commands_work_in_both_simulators(little, tmp_path):
    needs.program("iverilog", "verilator", "make", "g++")
    folder = shutil.copytree(little, tmp_path / "copy")
    commands = re.findall(r"^//\s+\$ (.*)", (little / "little_tb.v").read_text("utf-8"), re.M)
    assert len(commands) == 2
    for command in commands:
        done = run(folder, "sh", "-c", command)
        assert passed(done), done.stdout + done.stderr


# Each is spliced into a wrapper, in place of the wires that it names.
FAULTS = {
    "a response is wrong": {"m_axis_tdata": "data ^ {31'b0, data != 0}"},
    "the core has hung": {
        "s_axis_tready": "ready && age < 20",
        "offer": "s_axis_tvalid && age < 20",
    },
    "a handshake signal is X": {"s_axis_tready": "age < 20 ? ready : 1'bx"},
    "an output is X": {"m_axis_tdata": "valid ? data : 32'bx"},
    "a response was withdrawn": {
        "m_axis_tvalid": "valid && age[0]",
        "take": "m_axis_tready && age[0]",
    },
    "a response came that nothing asked for": {"m_axis_tvalid": "valid || age == 0"},
    "a response is wrong, at beat 0 of pass 2": {"resetn": "aresetn || age > 9"},
    "pass 2": {"take": "1'b1"},
}


def break_core(little, folder, fault):
    wires = {
        "m_axis_tdata": "data",
        "m_axis_tvalid": "valid",
        "s_axis_tready": "ready",
        "offer": "s_axis_tvalid",
        "take": "m_axis_tready",
        "resetn": "aresetn",
    }
    assignments = "".join(f"assign {wire} = {value};\n" for wire, value in (wires | fault).items())
    wrapper = f"""
        module little(input aclk, aresetn, s_axis_tvalid, m_axis_tready, input [31:0] s_axis_tdata,
            input [15:0] s_axis_tuser, output s_axis_tready, m_axis_tvalid,
            output [31:0] m_axis_tdata, output [15:0] m_axis_tuser);
          wire [31:0] data;
          wire valid, ready, offer, take, resetn;
          integer age = 0;
          always @(posedge aclk) if (aresetn) age <= age + 1;
          sound core(.aclk(aclk), .aresetn(resetn), .s_axis_tvalid(offer), .s_axis_tready(ready),
            .s_axis_tdata(s_axis_tdata), .s_axis_tuser(s_axis_tuser), .m_axis_tvalid(valid),
            .m_axis_tready(take), .m_axis_tdata(data), .m_axis_tuser(m_axis_tuser));
          {assignments}
        endmodule
    """
    sound = (little / "little.v").read_text("utf-8").replace("module little(", "module sound(")
    (folder / "broken.v").write_text(sound + wrapper)
    return little / "little_tb.v", "broken.v"


def test_the_wrapper_that_breaks_cores_is_itself_sound(little, tmp_path):
    assert passed(icarus(tmp_path, *break_core(little, tmp_path, {})))


@pytest.mark.parametrize("symptom", FAULTS)
def test_the_bench_fails_on_a_broken_core(little, symptom, tmp_path):
    done = icarus(tmp_path, *break_core(little, tmp_path, FAULTS[symptom]))
    assert done.returncode != 0
    assert re.search(f"^FAIL: .*{symptom}", done.stdout, re.M), done.stdout
    assert "PASS" not in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("symptom", ["a response is wrong", "the core has hung"])
def test_the_bench_fails_on_a_broken_core_in_verilator(little, symptom, tmp_path):
    needs.program("verilator", "make", "g++")
    sources = break_core(little, tmp_path, FAULTS[symptom])
    assert run(tmp_path, "verilator", "--binary", "-o", "bench", *sources).returncode == 0
    done = run(tmp_path, "obj_dir/bench")
    assert done.returncode != 0
    assert f"FAIL: {symptom}" in done.stdout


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
    fusesoc = [Path(sys.executable).with_name("fusesoc"), "--cores-root", folder, "run", "--clean"]
    command = [*fusesoc, "--target", target, "cholarray:generated:little"]
    done = run(tmp_path, *command)
    assert done.returncode == 0, done.stdout + done.stderr
    assert target == "lint" or "PASS" in done.stdout

    verilog = (folder / "little.v").read_text("utf-8")
    undriven = re.sub(
        r"assign m_axis_tvalid = [^;]*;|\.m_axis_tvalid\(m_axis_tvalid\),?", "", verilog
    )
    (folder / "little.v").write_text(undriven)
    assert run(tmp_path, *command).returncode != 0
