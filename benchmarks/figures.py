"""The recorded results, and the rates that follow from them."""

from typing import Any

Results = dict[str, Any]


def rows_per_second(results: Results, label: str) -> float:
    return results["route"][label]["fmax_mhz"] * 1e6 / results["rates"][label]["cycles_per_row"]


def limit(results: Results, width: int) -> float:
    """Rows per second of the bare loop."""
    return results["limit"][str(width)]["fmax_mhz"] * 1e6
