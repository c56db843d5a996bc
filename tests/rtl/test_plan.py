"""The cost that a plan states. `test_top` holds its clocks to the simulated ones."""

import re

import pytest
from amaranth.back import rtlil

from cholarray.rtl import CellSpec, CholeskyCore, InternalCell
from cholarray.rtl.plan import plan
from cholarray.spec import Core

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
