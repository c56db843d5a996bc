import pytest

from cholarray import sim
from cholarray.sim.paper import algorithms
from tests import needs


@pytest.mark.slow
def test_table_1_is_reproduced():
    needs.program("iverilog")
    table = algorithms.table_1(lambda *run: sim.exchange(*run, simulator="icarus").responses)
    assert len(table) == 24
    for entry in table:
        if entry.algorithm.startswith("B"):
            published = algorithms.TABLE_1[entry.k]["B"]
            assert published / 3 < entry.residual < published * 3
        else:
            assert 0 < entry.residual < 3e-7


def test_multiplications_have_the_papers_leading_terms():
    counts = algorithms.multiplications(n=8)
    assert [count.leading for count in counts] == [2.5, 1.5, 2, 2, 1, 1]
    # By (22): three for each of 8 pivots, and four for each of the 28 entries beside them.
    assert counts[2].count == 3 * 8 + 4 * 28
