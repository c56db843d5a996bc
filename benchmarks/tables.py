"""The tables of docs/performance.md, each between `<!-- bench:NAME -->` and `<!-- /bench -->`."""

import re
from collections.abc import Iterable, Iterator, Sequence

from cholarray.synth.harness import harness_size

from .cases import BASE, FITTED, FOLDED, ROUTED
from .figures import Results, rows_per_second

_AREA = {"lut4": "LUT4", "ff": "FF", "dsp": "DSP", "bram": "block RAM"}
_XILINX = {
    "lut": "LUT",
    "ff": "FF",
    "dsp48": "DSP48",
    "srl": "SRL",
    "lut_ram": "LUT RAM",
    "block_ram": "block RAM",
}
_COSTS = {"seconds": "seconds", "megabytes": "peak MB", "own_megabytes": "of Python alone"}
_ABSENT = "–"

Rows = Iterator[Sequence[object]]
"""A table's heading, then its rows."""


def rewrite(page: str, results: Results) -> str:
    def region(match: re.Match[str]) -> str:
        return f"{match[1]}\n{render(match[2], results)}\n{match[3]}"

    return re.sub(r"(<!-- bench:(\w+) -->).*?(<!-- /bench -->)", region, page, flags=re.DOTALL)


def render(name: str, results: Results) -> str:
    heading, *rows = _TABLES[name](results)
    if not rows:
        return "Not measured yet: run `make bench`."
    return "\n".join(_line(row) for row in (heading, ["---"] * len(heading), *rows))


def _line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(_cell, cells)) + " |"


def _cell(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        return f"{value:,.1f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,.0f}" if isinstance(value, int | float) else str(value)


def _clock(figures: Results) -> str:
    if figures["no_fit"]:
        return "does not fit"
    seeds = ", ".join(f"{mhz:.1f}" for mhz in figures["seeds_mhz"])
    return f"{figures['fmax_mhz']:.1f} ({seeds})"


def _cores(results: Results) -> Rows:
    yield "core", "MHz (each seed)", "clocks a row", "M rows/s", "latency", *_AREA.values()
    for label, figures in results.get("route", {}).items():
        rates = results.get("rates", {}).get(label, {})
        known = rates and not figures["no_fit"]
        yield (
            label,
            _clock(figures),
            rates.get("cycles_per_row", _ABSENT),
            rows_per_second(results, label) / 1e6 if known else _ABSENT,
            rates.get("latency", _ABSENT),
            *(figures[key] for key in _AREA),
        )


def _fits(results: Results) -> Rows:
    yield "core", "device", "MHz", *_AREA.values()
    for label, figures in results.get("fits", {}).items():
        clock = "does not fit" if figures["no_fit"] else f"{figures['fmax_mhz']:.1f}"
        yield label, FITTED[label][1], clock, *(figures[key] for key in _AREA)


def _limit(results: Results) -> Rows:
    yield "width", "MHz (each seed)", "DSP"
    for width, figures in results.get("limit", {}).items():
        yield width, _clock(figures), figures["dsp"]


def _cpu(results: Results) -> Rows:
    peers = results.get("cpu", {}).get("rows_per_second", {})
    yield "M rows/s", *(f"n = {n}" for n in next(iter(peers.values()), ()))
    for name, rates in peers.items():
        yield name, *(rate / 1e6 for rate in rates.values())


def _sizing(results: Results) -> Rows:
    yield "core", "clocks a row", "latency", *_AREA.values(), "fits the 85F"
    for label, figures in results.get("sizing", {}).items():
        fits = "no" if figures["no_fit"] else "yes"
        yield label, *(figures[key] for key in ("cycles_per_row", "latency", *_AREA)), fits


def _xilinx(results: Results) -> Rows:
    yield "core", *_XILINX.values()
    for label, figures in results.get("xilinx", {}).items():
        yield label, *(figures[key] for key in _XILINX)


def _commands(results: Results) -> Rows:
    yield "command", *_COSTS.values()
    labels = {"generate": "`generate`, n = {:,}", "simulate": "`simulate`, n = 4, {:,} rows"}
    for command, runs in results.get("commands", {}).items():
        for size, figures in runs.items():
            yield labels[command].format(int(size)), *(figures[key] for key in _COSTS)


def _harness(results: Results) -> Rows:
    yield "harness of", "LUT4", "FF"
    for label in (BASE, FOLDED):
        yield label, *harness_size(ROUTED[label])


def _machine(results: Results) -> Rows:
    yield "measured with", "version"
    if "cpu" in results:
        yield "processor", results["cpu"]["processor"]
    yield from results.get("versions", {}).items()


_TABLES = {
    "cores": _cores,
    "fits": _fits,
    "limit": _limit,
    "cpu": _cpu,
    "sizing": _sizing,
    "xilinx": _xilinx,
    "commands": _commands,
    "harness": _harness,
    "machine": _machine,
}
