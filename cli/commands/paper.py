"""`cholarray paper`."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ...spec import Core, InputError
from ...spec.core import ALGORITHMS
from ..console import notice, print_json
from ..options import add_json_option
from ..progress import progress

if TYPE_CHECKING:
    from ...sim.paper.stability import Stability
    from ...sim.paper.steps import Pace

_TIMED_CORES = (
    *(Core(array="linear", algorithm=algorithm, n=n) for algorithm in ALGORITHMS for n in (4, 8)),
    Core(array="triangular", n=4),
    Core(array="folded", n=4, cells=2),
)
_STABILITY_WIDTH = 24
_STABILITY_PROBLEMS = {"verilator": 500, "icarus": 200, "amaranth": 40}  # a minute or two in each


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "measure the paper's results, and print them beside its own values"
    parser = subparsers.add_parser("paper", help=summary, description=summary)
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default="build/paper",
        help="the folder for the plot, residuals.png (default: build/paper)",
    )
    add_json_option(parser)
    parser.set_defaults(handler=_paper)


def _paper(args: argparse.Namespace) -> int:
    from ...sim.paper.algorithms import multiplications, table_1
    from ..reports import paper as report
    from ..reports.plots import save

    def show(section: str) -> None:
        if not args.json:
            print(section, end="\n\n", flush=True)

    plot = _folder(args.output) / "residuals.png"
    show(report.CITATION)
    show(report.table_1(residuals := table_1()))
    show(report.multiplications(counts := multiplications()))
    show(report.paces(paces := _paces(), _TIMED_CORES[0].width))
    show(report.stability(measurements := _stabilities()))
    save(report.stability_figure(measurements), str(plot))
    if args.json:
        print_json(
            {
                "table_1": [asdict(entry) for entry in residuals],
                "multiplications": [asdict(entry) for entry in counts],
                "arrays": [asdict(entry) for entry in paces],
                "stability": [report.stability_record(measured) for measured in measurements],
                "plot": str(plot),
            }
        )
    else:
        print(f"wrote {plot}")
    return 0


def _folder(name: str) -> Path:
    try:
        Path(name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {name}: {error.strerror}; give -o another"
        ) from None
    return Path(name)


def _paces() -> list["Pace"]:
    from ...sim.paper.steps import pace

    paces = []
    with progress("simulating the arrays") as meter:
        for core in _TIMED_CORES:
            meter(len(paces), len(_TIMED_CORES))
            paces.append(pace(core))
    return paces


def _stabilities() -> list["Stability"]:
    from ...sim.backends.bench import Traffic
    from ...sim.backends.simulators import choose
    from ...sim.paper.stability import measure

    cores = [Core(array="linear", algorithm=name, width=_STABILITY_WIDTH) for name in ALGORITHMS]
    simulator = choose("auto", cores[0], Traffic(0, 0, 0))
    count = _STABILITY_PROBLEMS[simulator]
    if simulator != "verilator":
        notice(f"Verilator is not installed, so each array gets only {count} problems")
    measurements = []
    for core in cores:
        with progress(f"simulating Algorithm {core.algorithm}") as meter:
            measurements.append(measure(core, count, simulator=simulator, progress=meter))
    return measurements
