import sys
import threading

import pytest

from cholarray.cli import progress as module
from cholarray.cli.progress import progress


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(module, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(module, "_TERMINAL_INTERVAL", 0)
    monkeypatch.setattr(module, "_LOG_INTERVAL", 0)


def work(*counts):
    with progress("rows") as meter:
        for done, total in counts:
            meter(done, total)


@pytest.mark.parametrize("terminal", [False, True])
def test_quick_work_shows_nothing(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    work((1, 2), (2, 2))
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_whole_lines_even_when_the_count_starts_again(capsys, impatient):
    work((1500, 2000), (1, 4), (4, 4), (0, 0))
    assert capsys.readouterr() == ("", "rows: 75% (1,500 of 2,000)\nrows: 25% (1 of 4)\n")


def test_a_terminal_gets_one_line_that_is_erased(capsys, monkeypatch, impatient):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    work((1, 4), (2, 4))
    first, second = "rows: 25% (1 of 4)", "rows: 50% (2 of 4)"
    assert capsys.readouterr() == ("", f"\r{first}\r{second}\r{' ' * len(second)}\r")


def test_a_long_silence_is_explained(monkeypatch):
    explained = threading.Event()
    monkeypatch.setattr(module, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(module, "notice", lambda note: note == "building" and explained.set())
    with progress("rows", "building"):
        assert explained.wait(10)
