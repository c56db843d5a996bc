"""cocotb tests of the registers on either bus, run inside Icarus by test_wrappers.py.

The addresses are the manual's, and not taken from `spec.registers`.
"""

import json
import os
import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp
from cocotbext.wishbone.driver import WBOp, WishboneMaster

from cholarray.golden import IntegerModel
from cholarray.rtl.plan import plan
from cholarray.spec import Command, Core
from tests.sim.mixed import mixed_requests

CORE = Core(**json.loads(os.environ["CORE"]))
FLAGS, INTERRUPTS, SEND, RESPONSE, NEXT, ROWS, REFUSED = range(0x20, 0x3C, 4)
FREE, ANSWERED, FAULT = 1, 2, 4
LANE = f"<i{4 * -(-CORE.width // 32)}"
test = cocotb.test(timeout_time=2, timeout_unit="ms")


class AxiLite:
    def __init__(self, dut, draw):
        self.master = AxiLiteMaster(
            AxiLiteBus.from_prefix(dut, "s_axi"), dut.aclk, dut.aresetn, False
        )
        writes, reads = self.master.write_if, self.master.read_if
        for channel in (
            writes.aw_channel,
            writes.w_channel,
            writes.b_channel,
            reads.ar_channel,
            reads.r_channel,
        ):
            channel.set_pause_generator(iter(lambda: draw.random() < 0.3, None))

    async def write(self, address, word, size=4, fails=False):
        done = await self.master.write(address, word.to_bytes(4, "little")[:size])
        assert done.resp == (AxiResp.SLVERR if fails else AxiResp.OKAY)

    async def read(self, address, fails=False):
        done = await self.master.read(address, 4)
        assert done.resp == (AxiResp.SLVERR if fails else AxiResp.OKAY)
        return int.from_bytes(done.data, "little")


class Wishbone:
    def __init__(self, dut, draw):
        names = {name: f"{name}_i" for name in ("cyc", "stb", "we", "adr", "sel")}
        names |= {"datwr": "dat_i", "datrd": "dat_o", "ack": "ack_o"}
        self.master, self.draw = WishboneMaster(dut, "wb", dut.aclk, signals_dict=names), draw

    async def write(self, address, word, size=4, fails=False):
        await self.master.send_cycle([WBOp(address, word, self.draw.randrange(3), 2**size - 1, 9)])

    async def read(self, address, fails=False):
        (done,) = await self.master.send_cycle(
            [WBOp(address, None, self.draw.randrange(3), acktimeout=9)]
        )
        return int(done.datrd)


async def started(dut):
    dut.aresetn.value = 0
    Clock(dut.aclk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.aclk, 1)
    bus = (AxiLite if CORE.interface == "axi-lite" else Wishbone)(dut, random.Random(1))
    await ClockCycles(dut.aclk, 1)
    dut.aresetn.value = 1
    return bus


@test
async def mixed_commands_equal_the_model_and_are_counted(dut):
    bus, requests = await started(dut), mixed_requests(CORE, 20, seed=3)
    requests.command[5] = 99
    responses = IntegerModel(CORE).run(requests)
    assert await bus.read(0) == int.from_bytes(b"CHOL", "little")
    assert await bus.read(8) == CORE.n | CORE.rhs << 8 | CORE.channels << 16 | CORE.width << 24
    for row in range(len(requests)):
        for place, word in enumerate(requests.lanes[row].astype(LANE).view("<u4").tolist()):
            await bus.write(0x1000 + 4 * place, word)
        order = bytes(field[row] for field in (requests.command, requests.index, requests.channel))
        await bus.write(SEND, int.from_bytes(order, "little"))
    for row in range(len(requests)):
        while not await bus.read(FLAGS) & ANSWERED:
            pass
        head = bytes(
            field[row] for field in (responses.status, responses.column, responses.channel)
        )
        assert await bus.read(RESPONSE) == int.from_bytes(head, "little")
        for place, word in enumerate(responses.lanes[row].astype(LANE).view("<u4").tolist()):
            assert await bus.read(0x2000 + 4 * place) == word
        await bus.write(NEXT, 0)
    assert await bus.read(FLAGS) == FREE
    assert await bus.read(ROWS) == np.count_nonzero(requests.command <= Command.DOWNDATE)
    assert await bus.read(REFUSED) == responses.refused.sum() > 0
    await bus.write(ROWS, 0)
    assert await bus.read(ROWS) == 0


@test
async def no_access_hangs_the_bus_and_each_wrong_one_is_a_fault(dut):
    bus = await started(dut)

    async def is_fault(access):
        assert not await access
        assert await bus.read(FLAGS) & FAULT
        await bus.write(FLAGS, FAULT)
        assert not await bus.read(FLAGS) & FAULT

    for address in (RESPONSE, 0x2000, SEND, 0x14, 0x3FFC):
        await is_fault(bus.read(address, fails=True))
    for address in (NEXT, 0, 0x1FFC, 0x2000):
        await is_fault(bus.write(address, 0, fails=True))
    await is_fault(bus.write(SEND, Command.CLEAR, size=1, fails=True))

    sent = 0
    while await bus.read(FLAGS) & FREE:
        await bus.write(SEND, Command.UPDATE)
        sent += 1
    await is_fault(bus.write(SEND, Command.UPDATE, fails=True))
    await is_fault(bus.write(0x1000, 1, fails=True))
    assert await bus.read(ROWS) == sent - 1


@test
async def the_interrupt_follows_the_flags_that_are_enabled(dut):
    bus = await started(dut)
    await bus.write(INTERRUPTS, ANSWERED)
    await bus.write(SEND, Command.CLEAR)
    assert dut.irq.value == 0
    await ClockCycles(dut.aclk, plan(CORE).latency + 4)
    assert dut.irq.value == 1
    await bus.write(NEXT, 0)
    await ClockCycles(dut.aclk, 3)
    assert dut.irq.value == 0
