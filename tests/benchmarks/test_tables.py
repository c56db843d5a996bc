import json
import re

import pytest

from benchmarks import plot, tables
from benchmarks.__main__ import PAGE, RESULTS
from benchmarks.cases import BASE, LARGE, ROUTED

AREA = {"lut4": 9000, "ff": 5000, "dsp": 40, "bram": 1, "no_fit": []}


@pytest.fixture
def results():
    """Made-up figures, in which one core does not fit."""
    routed = AREA | {"fmax_mhz": 120.0, "seeds_mhz": [120.0, 125.0, 110.0]}
    return {
        "limit": {width: routed | {"fmax_mhz": 100.0} for width in ("18", "24")},
        "route": dict.fromkeys(ROUTED, routed) | {LARGE: AREA | {"no_fit": ["dsp"]}},
        "rates": {label: {"cycles_per_row": 1.5, "latency": 90} for label in ROUTED},
        "cpu": {"processor": "any", "rows_per_second": {"peer": {"4": 3e7, "8": 1e7}}},
    }


def test_only_marked_regions_are_rewritten(results):
    page = "before\n<!-- bench:cores -->\nold\n<!-- /bench -->\nafter\n"
    written = tables.rewrite(page, results)
    assert re.fullmatch(
        r"before\n<!-- bench:cores -->\n(\|.*\|\n)+<!-- /bench -->\nafter\n", written
    )
    assert f"| {BASE} | 120.0 (120.0, 125.0, 110.0) | 1.5 | 80 | 90 | 9,000 |" in written
    assert f"| {LARGE} | does not fit |" in written


def test_the_plot_leaves_out_what_does_not_fit(results):
    assert plot.png(results).startswith(b"\x89PNG")


def test_the_page_shows_the_recorded_results():
    page = PAGE.read_text(encoding="utf-8")
    assert tables.rewrite(page, json.loads(RESULTS.read_text(encoding="utf-8"))) == page
