"""The tables of the manual, each between `<!-- bench:NAME -->` and `<!-- /bench -->`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from cholarray.synth.harness import harness_size

from .cases import BY_ORDER, CASES, LEADING, XILINX
from .figures import Figures, Results, cpu_by_order, cpu_million_rows, fmax_mhz, million_rows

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
    if value is None:
        return "–"
    if isinstance(value, float) and not value.is_integer():
        return f"{value:,.1f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,.0f}" if isinstance(value, int | float) else str(value)


def _options(name: str) -> str:
    return f"`{CASES[name].options}`"


def _measured(results: Results, names: Iterable[str]) -> Iterator[tuple[str, Figures]]:
    return ((name, results[name]) for name in names if name in results)


def _clock(figures: Figures, *, each_seed: bool) -> str | None:
    if figures["no_fit"]:
        return "does not fit"
    mhz, seeds = fmax_mhz(figures), [f"{mhz:.1f}" for mhz in figures["seeds_mhz"]]
    if mhz is None:
        return None
    return f"{mhz:.1f}" + (f" ({', '.join(seeds)})" if each_seed and len(seeds) > 1 else "")


def _headline(results: Results) -> Rows:
    yield "core", "flow", "MHz", "M rows/s", "CPU, same job", "LUT4", "DSP"
    for name, figures in _measured(results, LEADING):
        yield (
            _options(name),
            CASES[name].flow.value,
            _clock(figures, each_seed=False),
            million_rows(figures),
            cpu_million_rows(results, name),
            figures["lut4"],
            figures["dsp"],
        )


def _speed(results: Results) -> Rows:
    yield "core", "device", "flow", "MHz (each seed)", "M rows/s", "CPU, same job"
    for name, figures in _measured(results, (name for name in CASES if CASES[name].seeds)):
        yield (
            _options(name),
            CASES[name].device,
            CASES[name].flow.value,
            _clock(figures, each_seed=True),
            million_rows(figures),
            cpu_million_rows(results, name),
        )


def _size(results: Results) -> Rows:
    yield "core", "device", "flow", "clocks a row", "latency", *_AREA.values(), "DSP by datasheet"
    for name, figures in _measured(results, CASES):
        case = CASES[name]
        device = case.device + (", does not fit" if figures["no_fit"] else "")
        keys = "cycles_per_row", "latency", *_AREA, "datasheet_dsp"
        yield _options(name), device, case.flow.value, *map(figures.get, keys)


def _least_squares(results: Results) -> Rows:
    jobs = results.get("cpu", {}).get("least_squares", {})
    yield "M rows/s for the job of", *next(iter(jobs.values()), ())
    for name, rates in jobs.items():
        yield _options(name), *(rate / 1e6 for rate in rates.values())


def _window(results: Results) -> Rows:
    peers = results.get("cpu", {}).get("window", {})
    yield "M rows/s", *(f"n = {n}" for n in next(iter(peers.values()), ()))
    for name, rates in peers.items():
        yield name, *(rate / 1e6 for rate in rates.values())


def _by_order(results: Results) -> Rows:
    yield "core", "M rows/s", "× a CPU with a factor for each row", "× a CPU in blocks"
    peers = [cpu_by_order(results, in_blocks=in_blocks) for in_blocks in (False, True)]
    for name, figures in _measured(results, BY_ORDER):
        rate, n = million_rows(figures), CASES[name].core.n
        yield _options(name), rate, *(rate / cpu[n] if rate and n in cpu else None for cpu in peers)


def _counted(section: str, results: Results) -> Rows:
    yield "core", "array", "DSP", "busy"
    for options, each in results.get("counts", {}).get(section, {}).items():
        yield f"`{options}`", each["array"], each["dsp"], f"{each['busy']:.0%}"


def _xilinx(results: Results) -> Rows:
    yield "core", *_XILINX.values()
    if "xilinx" in results:
        yield _options(XILINX), *(results["xilinx"][key] for key in _XILINX)


def _operators(results: Results) -> Rows:
    yield "operator", "MHz", "latency", *_AREA.values()
    for name, figures in results.get("operators", {}).items():
        yield name, *(figures[key] for key in ("mhz", "latency", *_AREA))


def _commands(results: Results) -> Rows:
    yield "command", *_COSTS.values()
    labels = {"generate": "`generate {}`", "simulate": "`simulate`, n = 4, {} rows"}
    for command, runs in results.get("commands", {}).items():
        for what, figures in runs.items():
            yield labels[command].format(what), *(figures[key] for key in _COSTS)


def _harness(results: Results) -> Rows:
    yield "harness of", "LUT4", "FF"
    for name in ("n4", "folded-25f"):
        yield _options(name), *harness_size(CASES[name].core)


def _machine(results: Results) -> Rows:
    yield "measured with", "version"
    if "cpu" in results:
        yield "processor", results["cpu"]["processor"]
    yield from results.get("versions", {}).items()


_TABLES = {
    "headline": _headline,
    "speed": _speed,
    "size": _size,
    "least_squares": _least_squares,
    "window": _window,
    "by_order": _by_order,
    "intervals": partial(_counted, "measured"),
    "large": partial(_counted, "large"),
    "xilinx": _xilinx,
    "operators": _operators,
    "commands": _commands,
    "harness": _harness,
    "machine": _machine,
}
