from dataclasses import replace

import pytest
from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.ulx3s import ULX3S_25F_Platform

from cholarray.golden import IntegerModel
from cholarray.rtl.plan import plan
from cholarray.sim import connect
from cholarray.spec import Core, InputError, Requests, ToolError
from cholarray.synth import Board, build_board
from cholarray.synth.board_design import _Pins
from cholarray.synth.boards import BOARDS
from cholarray.synth.bundle.vectors import script
from tests.simulated_board import SimulatedBoard, serial_port

SYNC_WORDS = {".bit": b"\xff\xff\xbd\xb3", ".bin": b"\x7e\xaa\x99\x7e"}
TINY = Core(array="folded", cells=1, n=1, width=8)


def check(report, path, clock_mhz):
    assert report.bitstream == path
    assert SYNC_WORDS[path.suffix] in path.read_bytes()[:256]
    assert report.fmax_mhz >= report.clock_mhz == clock_mhz
    assert report.dsp > 0
    assert report.bram > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "file", "clock_mhz"),
    [
        ("ulx3s-85f", "cholarray-ulx3s-85f.bit", 25),
        ("icebreaker", "cholarray-icebreaker.bin", 12),
    ],
)
def test_a_real_bitstream_that_meets_timing(board, file, clock_mhz, tmp_path):
    core = Core(**BOARDS[board].defaults)
    report = build_board(core, board=board, directory=tmp_path / "new")
    check(report, tmp_path / "new" / file, clock_mhz)
    assert report.dsp == plan(core).dsp_blocks


@pytest.mark.slow
def test_the_icebreaker_s_netlist_still_computes_as_the_model_does():
    """Yosys has been seen to lose a product, and a sum's sign, as it packs iCE40 DSP blocks."""
    core = Core(**BOARDS["icebreaker"].defaults)
    sent = Requests.join(script(core).values())
    with SimulatedBoard(core, as_ice40=True) as board, serial_port(board.transfer) as port:
        with connect(port, timeout=120) as session:
            assert session.exchange(sent) == IntegerModel(core).run(sent)


@pytest.mark.slow
def test_another_board_takes_a_few_lines(tmp_path):
    board = Board(
        name="ulx3s-25f", platform=ULX3S_25F_Platform, device="ecp5-25f", package="CABGA381"
    )
    check(
        build_board(TINY, board=board, directory=tmp_path), tmp_path / "cholarray-ulx3s-25f.bit", 25
    )


@pytest.mark.slow
def test_missing_the_clock_is_an_error_and_writes_nothing(tmp_path):
    class Overclocked(ICEBreakerPlatform):
        default_clk = "fast"
        resources = (
            *ICEBreakerPlatform.resources,
            Resource("fast", 0, Pins("35", dir="i"), Clock(200e6), Attrs(GLOBAL=True)),
        )

    board = replace(BOARDS["icebreaker"], platform=Overclocked)
    with pytest.raises(ToolError, match="short of the icebreaker's 200 MHz"):
        build_board(TINY, board=board, directory=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("core", "options", "error", "message"),
    [
        (TINY, {"board": "arty"}, InputError, "one of ulx3s-85f, .*icebreaker"),
        (TINY, {"board": "icebreaker", "seed": -1}, InputError, "seed must be"),
        (Core(array="linear"), {"board": "ulx3s-85f"}, InputError, "triangular or folded"),
        (Core(n=8), {"board": "icebreaker"}, ToolError, "does not fit .* DSP"),
    ],
)
def test_what_cannot_work_is_refused_before_any_tool_runs(core, options, error, message, tmp_path):
    with pytest.raises(error, match=message):
        build_board(core, directory=tmp_path / "new", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("board", "driven", "left"), [("ulx3s-85f", "L2", "F1"), ("ulx3s-85f-v316", "F1", "L2")]
)
def test_each_revision_of_the_ulx3s_has_its_own_boot_pin_held_high(board, driven, left):
    pins = BOARDS[board].platform().prepare(_Pins(BOARDS[board]), "pins").files["pins.lpf"]
    assert f'SITE "{driven}"' in pins
    assert f'SITE "{left}"' not in pins
