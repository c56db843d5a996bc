"""The real host code against the simulated board, over a pseudo-terminal and a faulty line."""

import random

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.sim import connect
from cholarray.spec import Command, InputError, Requests, ToolError
from cholarray.spec.link import Frame, Kind
from tests.simulated_board import BOTH, TRIANGULAR, SimulatedBoard, serial_port

# Far longer than any recovery needs, so that a slow machine cannot fail a test.
PATIENT = 120


@pytest.fixture
def board():
    with SimulatedBoard(TRIANGULAR) as board:
        yield board


def stream(core, count):
    """Updates, downdates and reads, so that a row lost or applied twice shows."""
    rng = np.random.default_rng(count)
    commands = rng.choice(
        [Command.UPDATE, Command.DOWNDATE, Command.READ], count, p=[0.7, 0.1, 0.2]
    )
    rows = rng.integers(-999, 999, (count, core.lanes))
    return Requests.of(core, commands, rows, channel=rng.integers(core.channels, size=count))


def sequence_of(frame):
    return frame[1] % 32


@pytest.mark.parametrize("core", BOTH)
def test_each_session_starts_clean_and_matches_the_model(core):
    sent = stream(core, 70)
    with SimulatedBoard(core) as board, serial_port(board.transfer) as port:
        for _ in range(2):
            model, seen = IntegerModel(core), []
            with connect(port, timeout=PATIENT) as session:
                assert session.core == board.core
                assert len(session.exchange(sent[:0])) == 0
                assert session.exchange(sent[:9]) == model.run(sent[:9])
                got = session.exchange(sent[9:], lambda *count, seen=seen: seen.append(count))
                assert got == model.run(sent[9:])
            assert seen[-1] == (61, 61)


FAULTS = {
    "flipped bit": lambda frame, at: frame[:at] + bytes([frame[at] ^ 4]) + frame[at + 1 :],
    "lost byte": lambda frame, at: frame[:at] + frame[at + 1 :],
    "extra byte": lambda frame, at: frame[:at] + b"\x7d\x00" + frame[at:],
    "stray flag": lambda frame, at: frame[:at] + b"\x7e" + frame[at:],
    "lost end": lambda frame, at: frame[:-1],
    "silence": lambda frame, at: b"",
}


@pytest.mark.parametrize("direction", ["to the board", "to the host"])
@pytest.mark.parametrize("fault", FAULTS)
def test_recovery_when_the_first_try_of_every_frame_is_damaged(board, fault, direction):
    rng, tried = random.Random(1), set()

    def answer(frame):
        if sequence_of(frame) in tried:
            return board.transfer(frame)
        tried.add(sequence_of(frame))

        def damaged(data):
            return FAULTS[fault](data, rng.randrange(2, len(data) - 2))

        if direction == "to the board":
            return board.transfer(damaged(frame))
        return damaged(board.transfer(frame))

    sent = stream(board.core, 40)
    with serial_port(answer) as port, connect(port, timeout=PATIENT) as session:
        assert session.exchange(sent) == IntegerModel(board.core).run(sent)
    assert session.repeats >= len(tried) >= 3


def test_late_and_doubled_frames_while_the_numbers_wrap(board):
    previous = [b""]

    def answer(frame):
        late, previous[0] = previous[0], board.transfer(frame)
        return late + board.transfer(frame)

    sent, model = stream(board.core, 36), IntegerModel(board.core)
    with serial_port(answer) as port, connect(port, timeout=PATIENT) as session:
        for row in range(len(sent)):
            assert session.exchange(sent[row : row + 1]) == model.run(sent[row : row + 1])


def test_a_session_after_one_that_died_in_mid_frame(board):
    sent = stream(board.core, 9)
    with serial_port(board.transfer) as port, connect(port, timeout=PATIENT) as session:
        session.exchange(sent)
    board.transfer(b"\x7e\x42\x00\x00\x7d")
    with serial_port(board.transfer) as port, connect(port, timeout=PATIENT) as session:
        assert session.exchange(sent) == IntegerModel(board.core).run(sent)


def test_a_power_cut_is_an_error_not_a_wrong_factor(board):
    def answer(frame):
        if sequence_of(frame) == 2:
            board.power_cycle()
        return board.transfer(frame)

    with serial_port(answer) as port, connect(port, timeout=PATIENT) as session:
        with pytest.raises(ToolError, match="lost this session"):
            session.exchange(stream(board.core, 70))
        with pytest.raises(ToolError, match="connect again"):
            session.exchange(stream(board.core, 1))


@pytest.mark.parametrize(
    ("then", "message"),
    [(b"", "no valid answer .* after 0 of 9 requests"), (None, "lost the port")],
)
def test_a_board_that_falls_silent_or_is_unplugged(board, then, message):
    described = board.transfer(Frame(Kind.HELLO, 0).encode())
    with serial_port(lambda frame: then if sequence_of(frame) else described) as port:
        with connect(port, timeout=2) as session, pytest.raises(ToolError, match=message):
            session.exchange(stream(board.core, 9))


@pytest.mark.parametrize(
    "answer",
    [lambda frame: b"", lambda frame: frame, lambda frame: b"~login: " * 20],
    ids=["silent", "echoing", "babbling"],
)
def test_something_that_is_not_a_board(answer):
    with serial_port(answer) as port, pytest.raises(ToolError, match="no board answers"):
        with connect(port, timeout=0.2):
            pass


def test_a_port_in_use_is_refused(board):
    with serial_port(board.transfer) as port, connect(port, timeout=PATIENT):
        with pytest.raises(InputError, match="another program has it"), connect(port):
            pass


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("absent", {}, "no such port"),
        ("file", {}, "name a serial port"),
        (".", {}, "name a serial port"),
        ("absent", {"baud": 0}, "baud must be"),
        ("absent", {"timeout": float("nan")}, "timeout must be"),
    ],
)
def test_bad_arguments(name, options, message, tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(InputError, match=message), connect(str(tmp_path / name), **options):
        pass
    assert (tmp_path / "file").read_text() == "kept"
