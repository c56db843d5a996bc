"""Whole cores, as emitted, against the integer model and against their own timing formulas."""

from dataclasses import replace

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.rtl.plan import plan
from cholarray.sim.exchange import exchange_beats
from cholarray.spec import Requests, Status
from cholarray.spec.bus import Beats, Bus
from tests import needs
from tests.cores import CORES
from tests.sim.mixed import mixed_requests, read_all

from .whole import each, good_rows, run


def spoiled(core, requests, rows):
    """Those rows become one full-scale entry, or a NaN, and so are refused in its column."""
    lanes = requests.lanes.copy()
    lanes[rows] = 0
    lanes[rows, np.arange(len(rows)) % core.n * core.parts] = (
        core.format.max_code if core.float else core.sample_format.min_code
    )
    return replace(requests, lanes=lanes)


@each()
@pytest.mark.parametrize(("idle", "stall"), [(0, 0), (0.8, 0), (0, 0.9), (0.4, 0.4)])
def test_any_mix_of_commands_equals_the_model(core, idle, stall):
    requests = mixed_requests(core, 400, seed=round(10 * idle + 100 * stall))
    status = run(core, requests, idle=idle, stall=stall).responses.status
    assert {Status.OK, Status.OVERFLOW, Status.BAD_COMMAND} <= set(status)
    assert Status.INDEFINITE in status or core.window


@each()
def test_codes_of_every_size_equal_the_model(core):
    rng, count = np.random.default_rng(1), 600
    limits = core.sample_format.min_code, core.sample_format.max_code
    lanes = rng.integers(*limits, (count, core.lanes), endpoint=True)
    lanes >>= rng.integers(0, core.width, (count, 1)) // rng.integers(1, 3, lanes.shape)
    lanes = np.where(rng.random(lanes.shape) < 0.1, rng.choice([*limits, 0], lanes.shape), lanes)
    chances = np.array([6, 4, 3, 3, 2, 2, *[6, 6] * core.queries])
    command = rng.choice(len(chances), count, p=chances / chances.sum())
    index = rng.integers(0, core.n + 1, count)
    assert not run(core, Requests.of(core, command, lanes, index=index)).responses.refused.all()


@each()
def test_a_refused_row_is_as_if_never_sent(core):
    rows = np.r_[100:108, 130, 131, 170, 299]
    sent = Requests.join([spoiled(core, good_rows(core, 300), rows), read_all(core)])
    responses = run(core, sent, stall=0.3).responses
    assert responses.refused[rows].all()
    assert run(core, sent[~responses.refused]).responses == responses[~responses.refused]


@each()
def test_latency_and_rate_are_as_stated(core):
    requests = good_rows(core, 900)
    trace = run(core, requests)
    assert not trace.responses.refused.any()
    steady = trace.answered[300:-300]
    cycles_per_row = (steady[-1] - steady[0]) / (len(steady) - 1)
    # A folded window skips the steps that it does not need.
    least = 0.7 if (core.cells or core.interval) and core.window else 0.98
    assert least <= cycles_per_row / plan(core).cycles_per_row <= 1.02

    sparse = run(core, requests[: 40 if core.window else 12], idle=1 - 0.25 / plan(core).latency)
    apart = np.r_[True, sparse.accepted[1:] > sparse.answered[:-1], True]
    alone = apart[:-1] & apart[1:]
    assert max((sparse.answered - sparse.accepted)[alone]) == plan(core).latency


@each("default", "channels in block RAM")
def test_one_factor_takes_a_row_every_clock(core):
    rows = replace(good_rows(core, 2000), channel=np.zeros(2000, np.uint8))
    trace = run(core, rows)
    assert (np.diff(trace.accepted) == 1).all()
    assert (np.diff(trace.answered) == 1).all()


@each("default", "window", "folded")
@pytest.mark.parametrize("rows", [[400], [437], [470], range(400, 405)], ids=str)
def test_a_refusal_costs_at_most_four_latencies(core, rows):
    good = good_rows(core, 1000)
    trace = run(core, spoiled(core, good, list(rows)))
    refusals = np.count_nonzero(trace.responses.refused)
    assert refusals == len(rows)
    assert trace.cycles - run(core, good).cycles <= 4 * refusals * plan(core).latency


@each("every option")
def test_a_refusal_leaves_the_other_channels_alone(core):
    good = Requests.join([good_rows(core, 300), read_all(core)])
    bad = run(core, spoiled(core, good, np.arange(30, 300, 2 * core.channels))).responses
    assert bad.refused[good.channel == 0].sum() == 45
    assert bad[good.channel != 0] == run(core, good).responses[good.channel != 0]


@each("folded with every option")
def test_the_folded_array_gives_the_bits_of_the_triangular(core):
    requests = mixed_requests(core, 500, seed=7)
    assert run(core, requests).responses == run(CORES["every option"], requests).responses


@each("every option", "folded with every option")
def test_a_row_of_the_wrong_length_is_a_bad_command_and_spoils_no_other(core):
    needs.program("verilator")
    requests = Requests.join([good_rows(core, 30), read_all(core)])
    bus = Bus(core)
    row = bus.pack(requests[:1])
    short, long = row[1:], Beats.join([row[:-1], row[:-1], row])
    beats = Beats.join([bus.pack(requests[:10]), short, long, bus.pack(requests[10:])])
    responses = exchange_beats(core, beats, simulator="verilator").responses
    assert list(responses.status[10:12]) == [Status.BAD_COMMAND] * 2
    assert responses[np.r_[:10, 12 : len(responses)]] == IntegerModel(core).run(requests)
