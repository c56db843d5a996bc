import json
from typing import NamedTuple

import pytest

from cholarray.cli import main
from cholarray.cli.commands import simulate


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def is_error(self, status, message):
        """One line on standard error, after any notes, and nothing on standard output."""
        (line,) = (line for line in self.err.splitlines() if not line.startswith("note:"))
        assert message in line
        return (self.status, self.out) == (status, "") and line.startswith("cholarray: error: ")


@pytest.fixture
def cholarray(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder, after writing the files given as keywords."""
    monkeypatch.chdir(tmp_path)

    def run(line, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content)
        return Finished(main(line.split()), *capsys.readouterr())

    return run


@pytest.fixture
def model_only(monkeypatch):
    """For tests of files and printing, to which a simulator would add only time."""
    monkeypatch.setattr(simulate, "simulate_prepared", lambda prepared, **_: prepared.predict())
