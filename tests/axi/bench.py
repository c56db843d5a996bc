"""cocotb tests, run inside Icarus by test_streams.py.

cocotbext-axi drives the ports, and lanes are packed here from the documented layout, so neither
the project's own benches nor its `Bus` can hide a misreading of the interface.
"""

import itertools
import json
import os
import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, RisingEdge, Timer, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from cholarray.golden import IntegerModel
from cholarray.rtl.plan import plan
from cholarray.spec import Command, Core, Requests, Status
from tests.sim.mixed import mixed_requests

CORE = Core(**json.loads(os.environ["CORE"]))
LANE_BYTES = (CORE.width + 7) // 8
BUS_LANES = CORE.bus_lanes or CORE.lanes
SPARE_LANES = -CORE.lanes % BUS_LANES
ROWS = 40
CLOCK_NS = 10
PATIENCE_NS = CLOCK_NS * (plan(CORE).longest_wait + 1000)  # for one response, pauses included


class Streams:
    def __init__(self, dut, idle=0.0, stall=0.0):
        self.dut, self.random = dut, random.Random(1)
        dut.aresetn.value = 0
        Clock(dut.aclk, CLOCK_NS, "ns").start(start_high=False)
        wires = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False}
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), **wires, byte_size=8)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), **wires, byte_size=8)
        self.source.set_pause_generator(self._bursts(idle))
        self.sink.set_pause_generator(self._bursts(stall))

    def _bursts(self, chance):
        """Mostly single clocks, and now and then a run long enough to fill or empty a queue."""
        while True:
            length = 60 if self.random.random() < 0.01 else 1
            yield from itertools.repeat(self.random.random() < chance, length)

    async def reset(self):
        """For one clock, which is all that a core may ask."""
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, 1)
        self.source.clear()
        self.sink.clear()
        self.dut.aresetn.value = 1

    def send(self, requests):
        """Padding bits and spare lanes carry noise, which the core must ignore."""
        for row in range(len(requests)):
            data = b""
            for code in requests.lanes[row].tolist():
                noise = self.random.getrandbits(8 * LANE_BYTES - CORE.width) << CORE.width
                data += (code % 2**CORE.width | noise).to_bytes(LANE_BYTES, "little")
            data += self.random.randbytes(SPARE_LANES * LANE_BYTES)
            tuser = int(requests.index[row]) << 8 | int(requests.command[row])
            frame = AxiStreamFrame(data, tuser=tuser, tid=int(requests.channel[row]))
            self.source.send_nowait(frame)

    async def expect(self, responses):
        for row in range(len(responses)):
            frame = await with_timeout(self.sink.recv(), PATIENCE_NS, "ns")
            codes = responses.lanes[row].tolist() + [0] * SPARE_LANES
            data = b"".join(code.to_bytes(LANE_BYTES, "little", signed=True) for code in codes)
            tuser = int(responses.column[row]) << 8 | int(responses.status[row])
            assert (frame.tuser, bytes(frame.tdata)) == (tuser, data), f"response {row}"
            assert (frame.tid or 0) == responses.channel[row], f"response {row}"

    async def check(self, requests):
        """Send requests to a core that has just been reset, and expect the model's answers."""
        responses = IntegerModel(CORE).run(requests)
        self.send(requests)
        await self.expect(responses)
        await ClockCycles(self.dut.aclk, plan(CORE).latency)
        assert self.sink.empty()
        assert self.sink.idle()
        return responses


@cocotb.test()
@cocotb.parametrize(idle=[0.0, 0.5], stall=[0.0, 0.7])
async def mixed_commands_equal_the_model(dut, idle, stall):
    streams = Streams(dut, idle, stall)
    await streams.reset()
    responses = await streams.check(mixed_requests(CORE, ROWS, seed=round(10 * idle + 100 * stall)))
    assert np.isin(responses.status, [Status.INDEFINITE, Status.OVERFLOW]).any()
    assert np.count_nonzero(~responses.refused) > ROWS // 3


@cocotb.test()
@cocotb.parametrize(stall=[0.0, 0.9])
async def a_reset_in_mid_stream_forgets_everything(dut, stall):
    streams = Streams(dut, stall=stall)
    await streams.reset()
    lost = mixed_requests(CORE, ROWS, seed=1)
    streams.send(lost)
    await streams.expect(IntegerModel(CORE).run(lost)[:5])
    await streams.reset()
    await streams.check(mixed_requests(CORE, ROWS // 4, seed=2))


@cocotb.test()
async def nothing_moves_from_the_first_instant_of_a_reset(dut):
    streams = Streams(dut, stall=1)
    await streams.reset()
    streams.send(Requests.of(CORE, Command.CLEAR))
    await RisingEdge(dut.m_axis_tvalid)
    await Timer(1, "ns")
    assert dut.s_axis_tready.value == 1
    dut.aresetn.value = 0
    for _ in range(3):
        await Timer(1, "ns")
        assert (dut.m_axis_tvalid.value, dut.s_axis_tready.value) == (0, 0)
        await RisingEdge(dut.aclk)


def commands():
    """Mostly rows, whose codes are small enough to succeed or large enough to be refused."""
    low, high = CORE.format.min_code, CORE.format.max_code
    code = st.one_of(st.integers(-4, 4), st.integers(low // 8, high // 8), st.integers(low, high))
    command = st.sampled_from([Command.UPDATE] * 4 + [Command.DOWNDATE] * 2 + [*Command, 99])
    index = st.integers(0, CORE.n + 1)
    channel = st.integers(0, 2 ** (CORE.channels - 1).bit_length() - 1)
    return st.tuples(command, st.tuples(*[code] * CORE.lanes), index, channel)


@cocotb.test()
async def any_commands_and_resets_equal_the_model(dut):
    streams = Streams(dut, idle=0.2, stall=0.3)
    # Each run of commands ends in a reset, once a share of its responses has come.
    runs = st.tuples(st.lists(commands(), min_size=4, max_size=24), st.sampled_from([1, 1, 0.5, 0]))

    async def play(script):
        for rows, share in script:
            command, lanes, index, channel = zip(*rows, strict=True)
            requests = Requests.of(CORE, command, lanes, index=index, channel=channel)
            await streams.reset()
            streams.send(requests)
            await ClockCycles(dut.aclk, len(rows))
            await streams.expect(IntegerModel(CORE).run(requests)[: int(share * len(rows))])

    @settings(
        max_examples=12,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # shrinking would take many minutes at Icarus's pace
        suppress_health_check=list(HealthCheck),
    )
    @given(st.lists(runs, min_size=2, max_size=3))
    def check(script):
        resume(play)(script)

    await bridge(check)()
