"""A board with the release's bitstream must keep working with today's host."""

from cholarray import sim
from cholarray.spec import Command, Core, Requests, Status
from tests.simulated_board import serial_port

from .recorded import lines

CORE = Core(n=2, frac=10, rhs=1, channels=2, weight_width=18, weight_frac=14, bus_lanes=1)
ROW = [0x7E7D, -2, 3]  # with both of the bytes that a frame must escape
REQUESTS = Requests.of(
    CORE,
    [Command.LOAD, Command.READ, Command.DOWNDATE, 200],
    [ROW, [0, 0, 0], [0, 5, 0], [0, 0, 0]],
    index=[0, 0, 0, 9],
    channel=[1, 1, 1, 0],
)


def test_the_host_speaks_link_1():
    # Each line is a frame from the host, and the reply of the release's board in simulation.
    replies = dict(map(bytes.fromhex, line.split()) for line in lines("link_1.txt"))
    with (
        serial_port(lambda frame: replies.get(frame, b"")) as port,
        sim.connect(port, timeout=20) as board,
    ):
        assert board.core == CORE
        got = board.exchange(REQUESTS)
    assert got.status.tolist() == [Status.OK, Status.OK, Status.INDEFINITE, Status.BAD_COMMAND]
    assert (got.column.tolist(), got.channel.tolist()) == ([0, 0, 1, 0], [1, 1, 1, 0])
    assert got.lanes.tolist() == [[0, 0, 0], ROW, [0, 0, 0], [0, 0, 0]]
