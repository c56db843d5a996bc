"""From a core to a bitstream for a board."""

import os
import tempfile
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from amaranth import ClockSignal, Elaboratable, Instance, Module, ResetSignal
from amaranth.lib import io

from ..rtl.board.top import board_core, board_verilog
from ..rtl.plan import plan
from ..spec import Core, ToolError
from ..spec.files import atomic_write
from .boards import Board, find_board
from .devices import ECP5, ICE40, find_device
from .flow import map_design, pack, route
from .report import Report, check_seed, make_folder, refuse_hopeless
from .tools import run_tool

_PINS = "pins"  # the top module


@dataclass(frozen=True)
class BoardReport(Report):
    """The counts include the link. The rate is the core's at `fmax_mhz`, not the UART's."""

    clock_mhz: float
    """The board's clock, at which the design runs."""
    bitstream: Path


class _Packing(NamedTuple):
    constraints: str
    """The ending of amaranth-boards' pin file, which is also nextpnr's option for it."""
    layout_option: str
    packer: str
    packer_options: tuple[str, ...]
    ending: str


_PACKINGS = {
    ECP5.nextpnr: _Packing("lpf", "--textcfg", "ecppack", ("--compress",), "bit"),
    ICE40.nextpnr: _Packing("pcf", "--asc", "icepack", (), "bin"),
}


def build_board(
    core: Core, *, board: str | Board, directory: str | os.PathLike[str] = ".", seed: int = 1
) -> BoardReport:
    """Put a core behind the serial link, and write `directory`/NAME-BOARD.bit or .bin.

    `board` is "ulx3s-85f", "icebreaker" or a `Board` of your own. The core is built with a bus of
    one lane. Raises ToolError, and writes no bitstream, if it does not fit or misses the clock.
    """
    board = find_board(board) if isinstance(board, str) else board
    device, platform = find_device(board.device), board.platform()
    packing, clock_mhz = _PACKINGS[device.family.nextpnr], platform.default_clk_frequency / 1e6
    check_seed(seed)
    core = board_core(core)
    refuse_hopeless(core, device)
    logic = board_verilog(
        core, clock_hz=platform.default_clk_frequency, baud=board.baud, device=device.name
    )
    make_folder(directory)

    files = platform.prepare(_Pins(board), _PINS, debug_verilog=True, emit_src=False).files
    verilog = logic + files[f"{_PINS}.debug.v"]
    bitstream = Path(directory, f"{core.name}-{board.name}.{packing.ending}")
    with tempfile.TemporaryDirectory(prefix="cholarray-") as scratch:
        folder = Path(scratch)
        (folder / "pins").write_text(files[f"{_PINS}.{packing.constraints}"], encoding="utf-8")
        # Packing needs the pins too: an iCE40's global clock input has a site of its own.
        part = (*device.part, f"--{packing.constraints}", "pins")
        on_board = replace(device, part=part, package=board.package)
        netlist = map_design(verilog, _PINS, on_board, folder)
        pack(netlist)
        options = [packing.layout_option, "layout"]
        routed = route(netlist, int(seed), target_mhz=clock_mhz, options=options)
        if routed.fmax_mhz < clock_mhz:
            raise ToolError(
                f"the design routes at {routed.fmax_mhz:.2f} MHz, short of the {board.name}'s "
                f"{clock_mhz:g} MHz; try another --seed or a smaller --width"
            )
        run_tool(packing.packer, [*packing.packer_options, "layout", "bitstream"], folder)
        atomic_write(bitstream, (folder / "bitstream").read_bytes())
    fmax_mhz, cycles = round(routed.fmax_mhz, 2), plan(core).cycles_per_row
    return BoardReport(
        fmax_mhz=fmax_mhz,
        **asdict(routed.area),
        cycles_per_row=cycles,
        rows_per_second=fmax_mhz * 1e6 / cycles,
        clock_mhz=clock_mhz,
        bitstream=bitstream,
    )


class _Pins(Elaboratable):
    """Joins the module that `board_verilog` writes to a board's clock, UART and first LED."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        uart, led = platform.request("uart", dir="-"), platform.request("led", dir="-")
        m.submodules.rx = rx = io.Buffer(io.Direction.Input, uart.rx)
        m.submodules.tx = tx = io.Buffer(io.Direction.Output, uart.tx)
        m.submodules.led = light = io.Buffer(io.Direction.Output, led)
        m.submodules.logic = Instance(
            "board",
            i_clk=ClockSignal(),
            i_rst=ResetSignal(allow_reset_less=True),
            i_rx=rx.i,
            o_tx=tx.o,
            o_led=light.o,
        )
        for resource, subsignal in self._board.tied_high:
            port = getattr(platform.request(resource, dir="-"), subsignal)
            pin = io.Buffer(io.Direction.Output, port)
            m.submodules += pin
            m.d.comb += pin.o.eq(1)
        return m
