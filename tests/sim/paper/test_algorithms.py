from cholarray.sim.paper import algorithms


def test_table_1_is_reproduced():
    table = algorithms.table_1()
    assert len(table) == 16
    for entry in table:
        if entry.algorithm == "B":
            assert entry.paper / 3 < entry.residual < entry.paper * 3
        else:
            assert 0 < entry.residual < 3e-7


def test_multiplications_have_the_papers_leading_terms():
    counts = algorithms.multiplications(n=8)
    assert {c.algorithm: c.leading for c in counts} == {"A": 2.5, "A-merged": 1.5, "B": 2, "C": 2}
    # By (22): three for each of 8 pivots, and four for each of the 28 entries beside them.
    assert counts[2].count == 3 * 8 + 4 * 28
