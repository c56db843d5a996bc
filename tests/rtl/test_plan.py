"""The cost that a plan states. `test_top` holds its clocks to the simulated ones."""

import re
from dataclasses import replace

import pytest
from amaranth.back import rtlil

from cholarray.rtl import CellSpec, CholeskyCore, InternalCell
from cholarray.rtl.plan import plan
from cholarray.spec import Core, InputError, config_file

_INDEXING = r"cell \$mul (?:(?!cell ).)*?\n *end\n(?:(?!cell ).)*cell \$shift"


def multiplications(design):
    """In Amaranth's own netlist, which repeats every instance. Those that index words are not."""
    netlist = rtlil.convert(design)
    return netlist.count("cell $mul ") - len(re.findall(_INDEXING, netlist, re.S))


@pytest.mark.parametrize(
    "core",
    [
        Core(n=2, width=24),
        Core(n=1, width=10, rhs=1, forget=0.9, window=3),
        Core(array="folded", n=3, cells=1, width=8, complex=True),
        Core(array="linear", n=2, width=8, algorithm="A"),
    ],
    ids=["wide", "options", "folded", "linear"],
)
def test_the_dsp_count_is_that_of_the_netlist(core):
    assert plan(core).dsp_blocks == multiplications(CholeskyCore(core))


@pytest.mark.parametrize("options", [{}, {"forget": 0.97}, {"algorithm": "B"}], ids=str)
def test_an_internal_cell_has_three_multipliers(options):
    assert multiplications(InternalCell(CellSpec.of(Core(**options)))) == 3


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({"n": 4}, 40),
        ({"n": 8}, 132),
        ({"n": 4, "rhs": 1, "window": 1024}, 62),
        ({"n": 4, "rhs": 1, "forget": 0.99}, 72),
        ({"n": 3, "rhs": 1, "forget": 0.97, "complex": True}, 120),
    ],
    ids=str,
)
def test_the_common_cores_keep_within_their_dsp_blocks(options, most):
    assert plan(Core(**options)).dsp_blocks <= most


def test_queries_add_at_most_20_dsp_blocks():
    assert plan(Core(rhs=1, queries=True)).dsp_blocks <= plan(Core(rhs=1)).dsp_blocks + 20


@pytest.mark.parametrize("options", [{}, {"window": 9}, {"rhs": 2}], ids=str)
def test_a_longer_interval_is_kept_with_no_more_multipliers(options):
    plans = [plan(Core(n=6, interval=interval, **options)) for interval in range(1, 25)]
    assert all(each.cycles_per_row <= interval for interval, each in enumerate(plans, 1))
    counts = [each.cell_multipliers for each in plans]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > 3 * counts[-1]


def test_the_ends_of_the_family_are_the_triangle_and_a_single_row():
    assert plan(Core(n=6, interval=1)).summary == plan(Core(n=6)).summary
    assert plan(Core(n=6, interval=99)).summary == plan(Core(n=6, array="folded", cells=1)).summary


@pytest.mark.parametrize(
    "options",
    [
        {"n": 16, "interval": 4},
        {"n": 32, "interval": 14},
        {"n": 64, "interval": 56},
        {"n": 8, "complex": True, "interval": 3},
        {"n": 4, "window": 1024, "interval": 1},
    ],
    ids=str,
)
def test_the_cores_that_fill_an_ecp5_fit_it_and_keep_their_multipliers_busy(options):
    planned = plan(Core(**options))
    assert planned.cell_multipliers <= 156
    assert planned.busy >= 0.8


@pytest.mark.parametrize(
    ("options", "least", "cause"),
    [
        ({"n": 65}, 3, "the order"),
        ({"n": 2, "float": "float16"}, 5, "--channels"),
        ({"n": 4, "bus_lanes": 1}, 4, "--bus-lanes"),
    ],
)
def test_an_interval_that_cannot_be_met_is_refused_with_the_least(options, least, cause):
    core = Core(interval=least - 1, **options)
    with pytest.raises(InputError, match=f"the least that can is {least}, because of .*{cause}"):
        plan(core)
    assert plan(replace(core, interval=least)).cycles_per_row <= least


def test_an_interval_reads_back_from_its_file_and_its_command():
    core = Core(n=40, interval=30)
    assert config_file.loads(config_file.dumps(core)) == core
    assert "--array" not in config_file.command_line(core)
