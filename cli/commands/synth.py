"""`cholarray synth`."""

import argparse
import dataclasses
from pathlib import Path

from ...spec import InputError
from ...synth import build_board, synthesize
from ...synth.bitstream import BoardReport
from ...synth.boards import BOARDS
from ...synth.devices import DEVICES
from ...synth.report import Report
from ..console import describe, print_fields, print_json
from ..options import add_core_options, add_json_option, core_from, given_settings


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "place and route a core for its clock rate and area, or build a board's bitstream"
    parser = subparsers.add_parser("synth", help=summary, description=summary)
    parser.add_argument("--device", choices=DEVICES, type=str.lower, help="the FPGA")
    parser.add_argument(
        "--board", choices=BOARDS, type=str.lower, help="make a bitstream; implies the device"
    )
    parser.add_argument(
        "--seed", metavar="S", type=int, default=1, help="the placer's (default: 1)"
    )
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="where to leave the tools' logs, or the bitstream"
    )
    add_json_option(parser)
    add_core_options(parser)
    parser.set_defaults(handler=_synth)


def _synth(args: argparse.Namespace) -> int:
    if args.board is None:
        if args.device is None:
            raise InputError(
                f"give --device ({', '.join(DEVICES)}) or --board ({', '.join(BOARDS)})"
            )
        device, core = args.device, core_from(args)
        report = synthesize(core, device=device, seed=args.seed, directory=args.output)
    else:
        board = BOARDS[args.board]
        if args.device not in (None, board.device):
            raise InputError(f"the {board.name} has an {board.device}; leave out --device")
        defaults = dict(board.defaults)
        if given_settings(args).get("array", "folded") != "folded":
            defaults.pop("cells", None)
        device, core = board.device, core_from(args, **defaults)
        report = build_board(core, board=board, directory=args.output or ".", seed=args.seed)

    if args.json:
        figures = dataclasses.asdict(report).items()
        print_json({key: str(v) if isinstance(v, Path) else v for key, v in figures})
    else:
        print_fields([("core", f"{describe(core)}, {core.width} bits"), *_fields(report, device)])
    return 0


def _fields(report: Report, device: str) -> list[tuple[str, str]]:
    fields = [
        ("device", device),
        ("Fmax", f"{report.fmax_mhz:.1f} MHz, as nextpnr estimates it"),
        (
            "rate",
            f"{report.rows_per_second / 1e6:.4g} million rows a second at Fmax "
            f"(clocks per row: {report.cycles_per_row:.4g})",
        ),
        (
            "area",
            f"{report.lut4:,} LUT4, {report.ff:,} flip-flops, {report.dsp} DSP, "
            f"{report.bram} block RAM",
        ),
    ]
    if isinstance(report, BoardReport):
        fields.append(("bitstream", f"{report.bitstream}, clocked at {report.clock_mhz:g} MHz"))
    return fields
