import itertools
import re

import numpy as np
import pytest
from amaranth import ClockDomain, Module

from cholarray import sim, synth
from cholarray.golden.arrays.linear import LinearModel
from cholarray.rtl.arrays.linear.array import LinearPlan
from cholarray.rtl.plan import plan
from cholarray.spec import Command, Core, Status, linear
from cholarray.spec.bus import Bus
from cholarray.spec.core import ALGORITHMS
from tests import needs
from tests.linear_problems import definite, hostile
from tests.rtl.pipelines import run_bench


def linear_core(algorithm, n, width, **options):
    numbers = {"float" if isinstance(width, str) else "width": width}
    return Core(array="linear", algorithm=algorithm, n=n, **numbers, **options)


def label(core):
    return f"{core.algorithm}-{core.n}-{core.float or core.width}"


SMALL_CORES = [
    linear_core("A", 3, 9),
    linear_core("A-merged", 3, 12),
    linear_core("A-merged", 1, 8),
    linear_core("B", 2, 11, complex=True),
    linear_core("C", 3, 18, bus_lanes=2),
    linear_core("A", 2, "e5m6"),
    linear_core("A-merged", 2, "e5m6"),
    linear_core("B", 2, "e5m4", complex=True),
]
LARGER_CORES = [
    linear_core("A", 1, 18),
    linear_core("A", 2, 64),
    linear_core("A", 9, 8, bus_lanes=1),
    linear_core("A-merged", 5, 23),
    linear_core("B", 3, 64),
    linear_core("C", 3, 18, complex=True),
    linear_core("C", 32, 10),
]


def check_against_model(core, count, simulator, **traffic):
    requests = hostile(core, core.n, count)
    expected = LinearModel(core).run(requests)
    assert {Status.OK, Status.INDEFINITE, Status.BAD_COMMAND} <= set(expected.status)
    assert sim.exchange(core, requests, simulator=simulator, **traffic).responses == expected


@pytest.mark.parametrize("core", SMALL_CORES, ids=label)
def test_verilog_equals_the_model_under_back_pressure(core):
    needs.program("iverilog")
    check_against_model(core, 60, "icarus", idle=0.3, stall=0.6)


@pytest.mark.parametrize(
    "core", [SMALL_CORES[3], pytest.param(SMALL_CORES[5], marks=pytest.mark.slow)], ids=label
)
def test_rows_that_come_too_late_to_be_chained_and_responses_that_wait(core):
    needs.program("iverilog")
    check_against_model(core, 25, "icarus", idle=1 - 1.5 / LinearPlan(core).loop)
    check_against_model(core, 60, "icarus", stall=0.9)


def test_complex_pivots_at_the_ends_of_the_range():
    needs.program("iverilog")
    core = linear_core("C", 1, 8, complex=True)
    codes = np.array(list(itertools.product([-128, -1, 0, 127], repeat=4)))
    requests = linear.problems(core, Command.DOWNDATE, codes[:, :2], codes[:, None, 2:])
    responses = sim.exchange(core, requests, simulator="icarus").responses
    assert responses == LinearModel(core).run(requests)
    too_large = np.hypot(codes[:, 2], codes[:, 3]) > 127
    assert (
        (linear.outcomes(core, requests, responses).status == Status.OVERFLOW) == too_large
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize("core", LARGER_CORES, ids=label)
def test_many_problems_at_many_sizes(core):
    needs.program("verilator")
    check_against_model(core, 1000, "verilator")
    check_against_model(core, 200, "verilator", idle=0.5, stall=0.98)
    check_stated_clocks(core, "verilator")


def check_stated_clocks(core, simulator):
    x, r = definite(core, np.random.default_rng(0), 1, decades=0.3)
    timing, beats = LinearPlan(core), Bus(core).beats_per_row
    for opener in linear.OPENERS:
        stated = timing.cycles_per_problem(opener, beats)
        count = 3 + 2 * timing.longest_chain // stated
        requests = linear.problems(core, [opener] * count, x, r)
        trace = sim.exchange(core, requests, simulator=simulator)
        assert trace.responses == LinearModel(core).run(requests)
        assert 0 <= trace.answered[0] - trace.accepted[0] - plan(core).latency < timing.line.spacing
        ends = trace.answered[len(requests) // count - 1 :: len(requests) // count]
        assert np.diff(ends).mean() <= stated
        assert beats > 1 or np.diff(ends).mean() > 0.8 * stated


@pytest.mark.parametrize("core", SMALL_CORES, ids=label)
def test_the_stated_clocks_are_the_simulated_ones(core):
    needs.program("iverilog")
    check_stated_clocks(core, "icarus")


@pytest.mark.parametrize("algorithm", ["A", "A-merged", "C"])
def test_a_row_cut_short_by_reset_leaves_the_next_problem_alone(algorithm):
    core = linear_core(algorithm, 2, 8)
    spoilt = linear.problems(core, Command.DOWNDATE, [50, -60], [[90, 100], [0, 120]])
    requests = linear.problems(core, Command.DOWNDATE, [30, 20], [[70, -40], [0, 80]])
    expected = LinearModel(core).run(requests)
    assert not expected.status.any()
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.array = array = LinearPlan(core).build()

    async def send(ctx, requests):
        fields = requests.lanes[..., None], requests.command, requests.index
        for x, command, index in zip(*(field.tolist() for field in fields), strict=True):
            ctx.set(array.i.payload, {"x": x, "command": command, "index": index})
            ctx.set(array.i.valid, 1)
            await ctx.tick().until(array.i.ready)
        ctx.set(array.i.valid, 0)

    async def bench(ctx):
        timing = LinearPlan(core)
        interval = max(timing.line.pauses or [timing.loop])
        for delay in (0, interval // 2, interval - 4, interval - 3):
            await send(ctx, spoilt[: 2 + delay % 2])
            for reset in [0] * delay + [1]:
                ctx.set(domain.rst, reset)
                await ctx.tick()
            ctx.set(domain.rst, 0)
            ctx.set(array.o.ready, 0)
            await send(ctx, requests)
            ctx.set(array.o.ready, 1)
            for lanes in expected.lanes.tolist():
                (response,) = await ctx.tick().sample(array.o.payload).until(array.o.valid)
                assert (response.status, [part for (part,) in response.x]) == (Status.OK, lanes)

    run_bench(m, bench)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_problem_takes_the_clocks_that_the_manual_says(algorithm):
    page = (needs.ROOT / "docs" / "arrays.md").read_text(encoding="utf-8")
    slopes = re.search(rf"\| {algorithm} \|" + r" (\d+) n[^|]*\|" * 3, page).groups()
    cases = (Command.DOWNDATE, 18), (Command.DOWNDATE, "float16"), (Command.UPDATE, 18)
    for (opener, numbers), slope in zip(cases, slopes, strict=True):
        for n in (1, 2, 7, 32):
            clocks = LinearPlan(linear_core(algorithm, n, numbers)).cycles_per_problem(opener)
            assert 0 <= clocks - int(slope) * n <= (2 if int(slope) > 4 else 0)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_routes_on_the_ecp5_85f(algorithm):
    core = linear_core(algorithm, 4, 18)
    report = synth.synthesize(core, device="ecp5-85f")
    assert report.fmax_mhz > 50
    assert report.dsp == plan(core).dsp_blocks
