import pytest

from cholarray.rtl.board.uart import UartReceiver, UartTransmitter
from tests.rtl.pipelines import run_bench

BYTES = [0x00, 0xFF, 0x55, 0x80, 0x01, 0x7E]


def levels(byte, divisor, stop=1):
    return [bit for bit in (0, *(byte >> i & 1 for i in range(8)), stop) for _ in range(divisor)]


def receive(line, divisor):
    receiver, received = UartReceiver(divisor), []

    async def bench(ctx):
        for level in [*line, *[1] * 12 * divisor]:
            ctx.set(receiver.rx, level)
            *_, valid, byte = await ctx.tick().sample(receiver.o.valid, receiver.o.payload)
            if valid:
                received.append(byte)

    run_bench(receiver, bench)
    return received


@pytest.mark.parametrize("divisor", [4, 5, 12, 25])
def test_bytes_are_received_back_to_back(divisor):
    assert receive([level for byte in BYTES for level in levels(byte, divisor)], divisor) == BYTES


def test_a_glitch_and_a_wrong_stop_bit_are_not_bytes():
    line = [0, 0, *[1] * 12, *levels(0x12, 12, stop=0), *[1] * 120, *levels(0x34, 12)]
    assert receive(line, 12) == [0x34]


@pytest.mark.parametrize("divisor", [4, 25])
def test_bytes_are_sent_back_to_back(divisor):
    transmitter, line = UartTransmitter(divisor), []

    async def bench(ctx):
        pending = list(BYTES)
        for _ in range(10 * divisor * len(BYTES) + 3):
            ctx.set(transmitter.i.valid, bool(pending))
            ctx.set(transmitter.i.payload, pending[0] if pending else 0)
            *_, ready, level = await ctx.tick().sample(transmitter.i.ready, transmitter.tx)
            line.append(level)
            pending = pending[ready:]

    run_bench(transmitter, bench)
    assert line == [1, *(level for byte in BYTES for level in levels(byte, divisor)), 1, 1]
