import json
from dataclasses import replace

import numpy as np
import pytest

from cholarray.cli import main
from cholarray.spec import config_file
from cholarray.spec.link import Frame, Kind
from tests.simulated_board import TRIANGULAR, SimulatedBoard, serial_port

PATIENT = ["--timeout", "120"]


@pytest.fixture
def board():
    with SimulatedBoard(TRIANGULAR) as board:
        yield board


@pytest.fixture
def rows(tmp_path):
    """Two channels of a noisy plane, and last a downdate that cannot be."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20, 2))
    table = np.column_stack(
        [x, x @ [2, -1] + rng.normal(0, 0.1, 20), np.arange(20) % 2, np.ones(20)]
    )
    table[-1] = 0, 50, 0, 1, -1
    np.savetxt(tmp_path / "rows.csv", table, "%g", ",", header="a,b,y,channel,op", comments="")
    return str(tmp_path / "rows.csv")


def test_run_reports_what_simulate_does_but_for_clocks(board, rows, tmp_path, capsys):
    config_file.save(TRIANGULAR, tmp_path / "core.toml")
    formats = ["--weight-frac", str(board.core.weight_frac)]
    assert (
        main(["simulate", rows, "--config", str(tmp_path / "core.toml"), *formats, "--json"]) == 0
    )
    simulated = json.loads(capsys.readouterr().out)

    lose = iter([False, True])

    def answer(frame):
        reply = board.transfer(frame)
        return reply[:5] + reply[6:] if next(lose, False) else reply

    with serial_port(answer) as port:
        assert main(["run", rows, "--port", port, *PATIENT, "--json"]) == 0
        printed = capsys.readouterr()
        assert main(["run", rows, "--port", port, *PATIENT]) == 0
    assert json.loads(printed.out) == simulated | {"cycles": None}
    assert [refusal["row"] for refusal in simulated["refused"]] == [19]
    assert "had to be sent again" in printed.err
    summary = capsys.readouterr().out
    assert f"run by the board on {port}" in summary
    assert "clock" not in summary


def test_a_board_that_computes_wrongly_fails_and_saves_nothing(board, rows, tmp_path, capsys):
    def answer(frame):
        reply = Frame.decode(board.transfer(frame)[1:-1])
        if reply.kind == Kind.RESPONSES:
            reply = replace(reply, payload=reply.payload[:-3] + b"\x55\x01\x00")
        return reply.encode()

    with serial_port(answer) as port:
        assert main(["run", rows, "--port", port, *PATIENT, "-o", str(tmp_path / "r.npy")]) == 1
    assert "differs from its integer model" in capsys.readouterr().err
    assert not (tmp_path / "r.npy").exists()


def test_a_file_that_does_not_suit_the_board(board, rows, capsys):
    with serial_port(board.transfer) as port:
        assert main(["run", rows, "--port", port, *PATIENT, "--columns", "a,b"]) == 2
    assert "takes 3" in capsys.readouterr().err


def test_a_silent_board_and_a_missing_port(rows, tmp_path, capsys):
    with serial_port(lambda frame: b"") as port:
        assert main(["run", rows, "--port", port, "--timeout", "0.1"]) == 1
    assert main(["run", rows, "--port", str(tmp_path / "absent")]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    silent, missing = printed.err.splitlines()
    assert "no board answers" in silent
    assert "no such port" in missing
