"""The delays of a routed design, from the SDF file that nextpnr writes, and its longest path."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import NamedTuple

_CLOCK_PINS = {"CLK", "RCLK", "WCLK", "CLOCK"}
_PICOSECONDS = re.compile(r"\d+(?=[:)])")


class Pin(NamedTuple):
    cell: str
    port: str


class Step(NamedTuple):
    nanoseconds: float
    kind: str
    where: str


CLOCK, NEXT_CLOCK = Pin("", "clock"), Pin("", "next clock")
"""Where every timed path begins and ends. All registers are taken to share one clock."""

Arcs = dict[tuple[Pin, Pin], float]
"""Nanoseconds from one pin to another."""


@dataclass
class Delays:
    wires: Arcs = field(default_factory=dict)
    cells: dict[str, Arcs] = field(default_factory=lambda: defaultdict(dict))
    types: dict[str, str] = field(default_factory=dict)


def read_sdf(text: str) -> Delays:
    """This is no general reader: it counts on nextpnr's one entry to a line."""
    delays, cell_type, cell = Delays(), "", ""
    for line in text.splitlines():
        match re.sub(r"\\(.)", r"\1", line).split():
            case ["(CELLTYPE", name]:
                cell_type = name.strip('")')
            case ["(INSTANCE", name]:
                cell = name.removesuffix(")")
                delays.types[cell] = cell_type
            case ["(INTERCONNECT", driver, reader, *times]:
                delays.wires[_pin(driver), _pin(reader)] = _slowest(*times)
            case ["(IOPATH", start, end, *times]:
                source = CLOCK if start in _CLOCK_PINS else Pin(cell, start)
                delays.cells[cell][source, Pin(cell, end)] = _slowest(*times)
            case ["(SETUPHOLD", _, port, _, _, setup, _]:
                delays.cells[cell][Pin(cell, port.removesuffix(")")), NEXT_CLOCK] = _slowest(setup)
    return delays


def longest_path(delays: Delays) -> list[Step]:
    """From a register to a register; empty if there is no such path."""
    sources: dict[Pin, dict[Pin, float]] = defaultdict(dict)
    for arcs in (delays.wires, *delays.cells.values()):
        for (start, end), nanoseconds in arcs.items():
            sources[end][start] = nanoseconds

    arrival, before = {CLOCK: 0.0}, {}
    for pin in TopologicalSorter(sources).static_order():
        timed = [
            (arrival[start] + ns, start) for start, ns in sources[pin].items() if start in arrival
        ]
        if timed:
            arrival[pin], before[pin] = max(timed)
    return _trace(delays, sources, before)


def _trace(
    delays: Delays, sources: Mapping[Pin, Mapping[Pin, float]], before: Mapping[Pin, Pin]
) -> list[Step]:
    steps, end = [], NEXT_CLOCK
    while start := before.get(end):
        if end == NEXT_CLOCK:
            kind, where = "setup", start
        elif start == CLOCK:
            kind, where = "clk-to-q", end
        else:
            kind, where = "routing" if (start, end) in delays.wires else "logic", end
        steps.append(Step(sources[end][start], kind, ".".join(where)))
        end = start
    return steps[::-1]


def _pin(path: str) -> Pin:
    cell, _, port = path.rpartition("/")
    return Pin(cell, port)


def _slowest(*triples: str) -> float:
    return max(map(int, _PICOSECONDS.findall("".join(triples)))) / 1000
