"""A user's top, with two cores, by the bundle's script and by `cholarray synth --top`."""

from pathlib import Path

import pytest

from cholarray import synth
from cholarray.rtl.plan import plan
from cholarray.spec import Core, InputError, ToolError
from cholarray.synth.own_design import build_design
from tests.programs import run

from .test_board_design import SYNC_WORDS

CORES = [Core(array="folded", cells=1, n=2, width=8, name=name) for name in ("left", "right")]
PINS = {
    "ecp5-25f": (
        "top.lpf",
        'LOCATE COMP "clk" SITE "G2"; LOCATE COMP "i" SITE "M1"; LOCATE COMP "o" SITE "L4";\n'
        'FREQUENCY PORT "clk" {} MHZ;\n',
    ),
    "ice40-up5k": ("top.pcf", "set_io clk 35\nset_io i 6\nset_io o 9\nset_frequency clk {}\n"),
}
INSTANCE = """
  {0} {0}_core(.aclk(clk), .aresetn(s[0]), .s_axis_tvalid(s[1]), .m_axis_tready(s[2]),
    .s_axis_tdata(s[18:3]), .s_axis_tuser(s[34:19]), .m_axis_tdata(y[{1} +: 16]));
"""


def write_design(folder, device, cores, mhz=12):
    """The pin file, and the sources."""
    folder.mkdir()
    instances = "".join(INSTANCE.format(core.name, 16 * k) for k, core in enumerate(cores))
    (folder / "sizes.vh").write_text(f"`define BITS {16 * len(cores)}\n")
    (folder / "my top.v").write_text(f"""`include "sizes.vh"
        module my_top(input clk, input i, output reg o);
          reg [34:0] s; wire [`BITS-1:0] y;
          always @(posedge clk) {{s, o}} <= {{s[33:0], i, ^y}};
          {instances}
        endmodule
    """)
    pins, text = PINS[device]
    (folder / pins).write_text(text.format(mhz))
    cores = [synth.generate(core, folder, device)[0] for core in cores]
    return str(folder / pins), [*map(str, [folder / "my top.v", folder / "sizes.vh", *cores])]


def script(folder, *arguments):
    return run(folder, "sh", folder / "my design" / "left_build.sh", *arguments)


@pytest.mark.slow
@pytest.mark.parametrize(("device", "count"), [("ecp5-25f", 2), ("ice40-up5k", 1)])
def test_a_top_becomes_a_bitstream(device, count, tmp_path):
    pins, files = write_design(tmp_path / "my design", device, CORES[:count])
    routed, bitstream = build_design("my_top", files, pins, device=device, directory=tmp_path / "o")
    assert SYNC_WORDS[bitstream.suffix] in bitstream.read_bytes()[:256]
    assert routed.area.dsp == count * plan(CORES[0]).dsp_blocks
    assert (tmp_path / "o" / f"my_top-{device}.critical-path-1.txt").exists()


@pytest.mark.slow
def test_missing_the_pin_file_s_clock_leaves_logs_and_no_bitstream(tmp_path):
    pins, files = write_design(tmp_path / "my design", "ecp5-25f", CORES[:1], mhz=400)
    with pytest.raises(ToolError, match="short of its clock's 400 MHz"):
        build_design("my_top", files, pins, device="ecp5-25f", directory=tmp_path)
    assert list(tmp_path.glob("*.log"))
    assert not list(tmp_path.glob("*.bit"))


@pytest.mark.slow
@pytest.mark.parametrize(("device", "ending"), [("ecp5-25f", ".bit"), ("ice40-up5k", ".bin")])
def test_the_bundle_s_script_builds_the_core_alone_and_in_a_top(device, ending, tmp_path):
    pins, files = write_design(tmp_path / "my design", device, CORES[:1])
    for arguments in ([], ["my_top", pins, *files]):
        done = script(tmp_path, *arguments)
        assert (done.returncode, "Max frequency" in done.stdout) == (0, True), done.stderr
    assert SYNC_WORDS[ending] in (tmp_path / "left_build" / f"my_top{ending}").read_bytes()[:256]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["my_top"], "TOP PINS FILE"), (["my top", "a.lpf", "a.v"], "not the name of a module")],
)
def test_the_script_says_what_it_needs(arguments, message, tmp_path):
    write_design(tmp_path / "my design", "ecp5-25f", CORES[:1])
    done = script(tmp_path, *arguments)
    assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("top", "files", "pins", "message"),
    [
        ("my top", ["a.v"], "a.lpf", "not the name of a module"),
        ("top", ["a.v"], "a.pcf", r"from a \.lpf file"),
        ("top", ["a.v"], "b.lpf", r"cannot read b\.lpf"),
        ("top", ["a.v", "sub"], "a.lpf", "cannot read sub"),
        ("top", ["a.v", "sub/a.v"], "a.lpf", r"two different files are named a\.v"),
        ("top", ["a.lpf"], "a.lpf", r"none .* ends in \.v"),
    ],
)
def test_bad_input_is_refused_before_any_tool_runs(
    top, files, pins, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    for name in ("a.v", "sub/a.v", "a.lpf"):
        Path(name).write_text(name)
    with pytest.raises(InputError, match=message):
        build_design(top, files, pins, device="ecp5-25f", directory="out")
    assert not Path("out").exists()
