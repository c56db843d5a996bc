"""Measure, then write benchmarks/results.json and the tables and plot of docs/performance.md."""

import argparse
import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from cholarray import rtl
from cholarray.rtl.plan import plan
from cholarray.spec.files import atomic_write
from cholarray.synth.harness import harnessed

from . import cases, commands, cpu, plot, rates, tables
from .figures import Results
from .limit import limit_loop
from .silicon import TOOLS, Silicon

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build" / "bench"
RESULTS = ROOT / "benchmarks" / "results.json"
PAGE = ROOT / "docs" / "performance.md"
PICTURE = ROOT / "docs" / "images" / "performance.png"


def _limit(silicon: Silicon) -> Results:
    return silicon.routed({str(width): limit_loop(width) for width in cases.LIMIT_WIDTHS})


def _route(silicon: Silicon) -> Results:
    return silicon.routed({label: harnessed(core) for label, core in cases.ROUTED.items()})


def _fits(silicon: Silicon) -> Results:
    return {
        label: silicon.on(device).routed({label: harnessed(core)}, seeds=[1])[label]
        for label, (core, device) in cases.FITTED.items()
    }


def _sizing(silicon: Silicon) -> Results:
    areas = silicon.packed({label: harnessed(core) for label, core in cases.SIZED.items()})
    return {
        label: areas[label]
        | {"cycles_per_row": plan(core).cycles_per_row, "latency": plan(core).latency}
        for label, core in cases.SIZED.items()
    }


def _xilinx(silicon: Silicon) -> Results:
    designs = {label: (rtl.verilog(core), core.name) for label, core in cases.XILINX.items()}
    return silicon.xilinx(designs)


# Sections run one after another, so nothing of ours competes with those that are timed.
SECTIONS: dict[str, Callable[[Silicon], Results]] = {
    "cpu": lambda _: cpu.measure(BUILD),
    "commands": lambda _: commands.measure(),
    "rates": lambda _: {label: rates.measure(core) for label, core in cases.ROUTED.items()},
    "limit": _limit,
    "route": _route,
    "fits": _fits,
    "sizing": _sizing,
    "xilinx": _xilinx,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"any of {', '.join(SECTIONS)} (default: all); the others keep their last results",
    )
    parser.add_argument("--jobs", type=int, choices=(1, 2), default=2, help="tools run at once")
    parser.add_argument("--redraw", action="store_true", help="measure nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section is named {min(unknown)!r}; choose from {', '.join(SECTIONS)}")

    silicon = Silicon(BUILD, arguments.jobs)
    for section in () if arguments.redraw else arguments.sections or SECTIONS:
        print(f"{section} ...", flush=True)
        figures = SECTIONS[section](silicon)
        versions = {tool: version(tool) for tool in ("amaranth", *TOOLS)}
        results = _load() | {section: figures, "versions": versions}
        atomic_write(RESULTS, json.dumps(results, indent=1) + "\n")

    results = _load()
    atomic_write(PAGE, tables.rewrite(PAGE.read_text(encoding="utf-8"), results))
    if results.keys() >= plot.SECTIONS:
        PICTURE.parent.mkdir(exist_ok=True)
        atomic_write(PICTURE, plot.png(results))
    print(tables.render("cores", results))


def _load() -> Results:
    return json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}


if __name__ == "__main__":
    main()
