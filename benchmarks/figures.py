"""The design's goals, and the measured figure that answers each."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from .cases import BASE, CHANNELS, FOLDED, LARGE, ROUTED, WIDE
from .commands import SIMULATE_ROWS

Results = dict[str, Any]

_TENFOLD = "`simulate`, ten times the rows"


@dataclass(frozen=True)
class Target:
    subject: str
    figure: str
    bound: Literal["at least", "at most"]
    goal: float
    read: Callable[[Results], float]
    """Raises KeyError where the figure has not been measured, or the core does not fit."""

    def met(self, value: float) -> bool:
        return (operator.ge if self.bound == "at least" else operator.le)(value, self.goal)


def rows_per_second(results: Results, label: str) -> float:
    return results["route"][label]["fmax_mhz"] * 1e6 / results["rates"][label]["cycles_per_row"]


def limit(results: Results, width: int) -> float:
    """Rows per second of the bare loop."""
    return results["limit"][str(width)]["fmax_mhz"] * 1e6


def _of_limit(label: str, goal: float) -> Target:
    width = ROUTED[label].width
    return Target(
        label,
        f"rows/s over the limit at {width} bits",
        "at least",
        goal,
        lambda results: rows_per_second(results, label) / limit(results, width),
    )


def _at(*keys: str) -> Callable[[Results], float]:
    def read(results: Any) -> float:
        for key in keys:
            results = results[key]
        return results

    return read


def _clock_ratio(results: Results) -> float:
    return results["route"][LARGE]["fmax_mhz"] / results["route"][BASE]["fmax_mhz"]


def _cpu_ratio(results: Results) -> float:
    peers = results["cpu"]["rows_per_second"].values()
    return rows_per_second(results, LARGE) / max(peer[str(ROUTED[LARGE].n)] for peer in peers)


def _growth(figure: str, compare: Callable[[float, float], float]) -> Callable[[Results], float]:
    """Compares a figure of the long simulation with that of the short one."""
    short, long = (_at("commands", "simulate", str(rows), figure) for rows in SIMULATE_ROWS)
    return lambda results: compare(long(results), short(results))


def _bytes_a_row(long_megabytes: float, short_megabytes: float) -> float:
    return 1e6 * (long_megabytes - short_megabytes) / (SIMULATE_ROWS[1] - SIMULATE_ROWS[0])


TARGETS = (
    _of_limit(BASE, 0.75),
    Target(BASE, "LUT4", "at most", 8000, _at("route", BASE, "lut4")),
    Target(BASE, "DSP", "at most", 48, _at("route", BASE, "dsp")),
    _of_limit(CHANNELS, 1.1),
    Target(LARGE, "clock over that of n = 4", "at least", 0.85, _clock_ratio),
    Target(LARGE, "rows/s over the fastest CPU peer", "at least", 3, _cpu_ratio),
    _of_limit(WIDE, 0.7),
    Target(
        FOLDED,
        "share of clocks with the multipliers busy",
        "at least",
        0.6,
        _at("rates", FOLDED, "utilisation"),
    ),
    Target(FOLDED, "MHz", "at least", 80, _at("route", FOLDED, "fmax_mhz")),
    *(
        Target(
            label, "latency, clocks", "at most", 24 * core.n + 16, _at("rates", label, "latency")
        )
        for label, core in ROUTED.items()
    ),
    Target(
        "`generate`, n = 8", "seconds", "at most", 5, _at("commands", "generate", "8", "seconds")
    ),
    Target(
        "`generate`, n = 32", "seconds", "at most", 60, _at("commands", "generate", "32", "seconds")
    ),
    Target(
        "`generate`, n = 32", "MB", "at most", 2000, _at("commands", "generate", "32", "megabytes")
    ),
    Target(
        "`simulate`, 10^6 rows",
        "seconds",
        "at most",
        30,
        _at("commands", "simulate", "1000000", "seconds"),
    ),
    Target(_TENFOLD, "times as long", "at most", 10, _growth("seconds", operator.truediv)),
    Target(
        _TENFOLD, "bytes for each added row", "at most", 32, _growth("own_megabytes", _bytes_a_row)
    ),
)
