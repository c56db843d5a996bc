"""The link's gateware, frame by frame at the UART pins."""

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.rtl.board.top import board_verilog
from cholarray.spec import Command, Core, InputError, Requests, link
from cholarray.spec.link import Frame, Kind
from tests.simulated_board import BOTH, TRIANGULAR, SimulatedBoard

HELLO = Frame(Kind.HELLO, 0).encode()


@pytest.fixture
def board():
    with SimulatedBoard(TRIANGULAR) as board:
        yield board


def updates(core, count):
    """Rows and then a read. The first holds the two bytes that must be stuffed."""
    rows = np.random.default_rng(count).integers(-500, 500, (count, core.lanes))
    rows[0, :2] = link.FLAG, link.ESCAPE
    return Requests.of(core, [Command.UPDATE] * (count - 1) + [Command.READ], rows)


def framed(core, sequence, requests):
    return Frame(Kind.REQUESTS, sequence, link.pack_requests(core, requests)).encode()


def responses(core, sequence, reply):
    frame = Frame.decode(reply[1:-1])
    assert (frame.kind, frame.sequence, frame.encode()) == (Kind.RESPONSES, sequence, reply)
    return link.unpack_responses(core, frame.payload)


@pytest.mark.parametrize("speed", [0.97, 1.03])
@pytest.mark.parametrize("core", BOTH)
def test_a_full_frame_with_the_baud_rate_off_by_3_percent(core, speed):
    with SimulatedBoard(core) as board:
        described = Frame(Kind.DESCRIPTION, 0, board.description.encode())
        assert board.transfer(HELLO, speed=speed) == described.encode()
        sent = updates(core, board.description.rows_per_frame)
        reply = board.transfer(framed(core, 1, sent), speed=speed)
    assert responses(core, 1, reply) == IntegerModel(core).run(sent)


def test_a_repeated_frame_is_answered_again_but_not_applied(board):
    core, model = board.core, IntegerModel(board.core)
    board.transfer(Frame(Kind.HELLO, 30).encode())
    for sequence in (31, 0, 1):
        sent = updates(core, 3)
        frame = framed(core, sequence, sent)
        reply = board.transfer(frame)
        assert responses(core, sequence, reply) == model.run(sent)
        assert board.transfer(frame[:9] + frame[10:]) == b""
        assert board.transfer(frame) == reply


def test_no_damaged_frame_is_applied(board):
    core, sent = board.core, updates(board.core, 2)
    board.transfer(HELLO)
    frame = framed(core, 1, sent)
    for at in range(1, len(frame) - 1):
        for stand_in in (b"", bytes([frame[at] ^ 1 << at % 8]), b"\x7e\x00"):
            assert board.transfer(frame[:at] + stand_in + frame[at + 1 :]) == b""
    assert responses(core, 1, board.transfer(frame)) == IntegerModel(core).run(sent)


def test_intact_but_malformed_frames_are_ignored(board):
    core, described = board.core, board.transfer(HELLO)
    too_long = framed(core, 1, updates(core, board.description.rows_per_frame + 1))
    ragged = Frame(Kind.REQUESTS, 1, bytes(link.row_bytes(core) + 1)).encode()
    for frame in (too_long, ragged, Frame(3, 1).encode(), b"\x7e" + b"\x41" * 2000 + b"\x7e"):
        assert board.transfer(frame) == b""
    assert board.transfer(HELLO) == described


def test_a_frame_that_began_while_the_board_was_answering_is_ignored_whole(board):
    core, model = board.core, IntegerModel(board.core)
    first, second = updates(core, 2), updates(core, 12)
    board.transfer(HELLO)
    reply = board.transfer(framed(core, 1, first) + framed(core, 2, second))
    assert responses(core, 1, reply) == model.run(first)
    assert responses(core, 2, board.transfer(framed(core, 2, second))) == model.run(second)


def test_frames_out_of_step_are_refused(board):
    core, sent = board.core, updates(board.core, 2)

    def refuses(sequence):
        reply = board.transfer(framed(core, sequence, sent))
        return reply == Frame(Kind.OUT_OF_STEP, sequence).encode()

    assert refuses(1)
    board.transfer(HELLO)
    assert refuses(0)
    assert refuses(2)
    assert responses(core, 1, board.transfer(framed(core, 1, sent))) == IntegerModel(core).run(sent)


def test_the_led_lights_once_a_host_has_spoken(board):
    board.transfer(b"")
    assert not board.led
    board.transfer(HELLO)
    assert board.led


@pytest.mark.parametrize(
    ("core", "clock_hz", "message"),
    [
        (Core(array="linear"), 12e6, "triangular or folded"),
        (Core(), 3e6, "cannot make 1,000,000 baud"),
        (Core(), 12.4e6, "cannot make 1,000,000 baud"),
    ],
)
def test_what_cannot_work_is_refused(core, clock_hz, message):
    with pytest.raises(InputError, match=message):
        board_verilog(core, clock_hz=clock_hz)
