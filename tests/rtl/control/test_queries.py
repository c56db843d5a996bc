"""The rates of queries. `test_top` holds them equal to the model among all other commands."""

from dataclasses import replace

import numpy as np
import pytest

from cholarray.rtl.plan import plan
from cholarray.spec import Command, Core, Requests, Status
from tests.rtl.whole import each, good_rows, run

QUERIES = Command.SOLVE, Command.WHITEN, Command.INVERSE


def clocks_for(core, pattern, repeats=300):
    """For each repeat of some commands, in a long run of them on a sound factor."""
    rows = good_rows(core, 40 + len(pattern) * repeats)
    command = np.r_[np.full(40, Command.UPDATE), np.tile(pattern, repeats)].astype(np.uint8)
    trace = run(core, replace(rows, command=command))
    assert not trace.responses.refused.any()
    steady = trace.answered[40 :: len(pattern)][repeats // 3 : -repeats // 6]
    return (steady[-1] - steady[0]) / (len(steady) - 1)


@each("queries", "window with queries")
def test_the_triangle_whitens_every_clock_and_substitutes_every_n(core):
    stated = plan(core).cycles_per_query
    assert stated == {code: 1 if code == Command.WHITEN else core.n for code in stated}
    for command, clocks in stated.items():
        assert clocks_for(core, [command]) == pytest.approx(clocks, rel=0.01)


@each("queries", "window with queries")
def test_queries_among_rows_cost_no_more(core):
    stated = plan(core).cycles_per_query
    each_alone = plan(core).cycles_per_row + sum(stated.values())
    assert clocks_for(core, [Command.UPDATE, *stated]) <= 1.01 * each_alone


@each("folded with queries")
def test_a_folded_query_takes_at_most_three_rows_time(core):
    for command, clocks in plan(core).cycles_per_query.items():
        measured = clocks_for(core, [command])
        assert measured == pytest.approx(clocks, rel=0.03)
        assert measured <= 3 * plan(core).cycles_per_row


@pytest.mark.parametrize(("n", "cells"), [(1, 1), (7, 1), (16, 4), (32, 32), (128, 3)])
def test_so_does_that_of_any_other_folded_array(n, cells):
    planned = plan(Core(array="folded", n=n, cells=cells, rhs=1, queries=True))
    assert max(planned.cycles_per_query.values()) <= 3 * planned.cycles_per_row


@each("queries")
def test_a_refused_query_holds_up_nothing(core):
    requests = Requests.of(core, np.full(200, Command.WHITEN), np.ones(core.lanes, int))
    trace = run(core, requests)
    assert (trace.responses.status == Status.INDEFINITE).all()
    assert (np.diff(trace.answered) == 1).all()


@each("queries", "folded with queries")
def test_answers_out_of_range_equal_the_model(core):
    rng, count = np.random.default_rng(0), 60
    top, k = core.format.max_code, np.arange(core.n)
    batches = []
    for _ in range(count):
        factor = np.triu(rng.integers(-top, top, (core.n, core.lanes)) >> rng.choice([0, 6]))
        factor[k, k] = 1 << rng.integers(1, core.width - 1, core.n) // rng.integers(1, 4, core.n)
        batches.append(Requests.of(core, Command.LOAD, factor, index=k))
        x = rng.integers(-top, top, (3, core.lanes)) >> rng.integers(core.width)
        batches.append(Requests.of(core, QUERIES, x))
    requests = Requests.join(batches)
    status = run(core, requests, stall=0.3).responses.status
    for command in QUERIES:
        assert {Status.OK, Status.OVERFLOW} <= set(status[requests.command == command])
