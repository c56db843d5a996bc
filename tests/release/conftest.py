import json
import sys
from pathlib import Path

import pytest

from cholarray import synth
from cholarray.cli import main


@pytest.fixture
def cholarray(tmp_path, monkeypatch, capsys):
    """The JSON of a command line, run in an empty folder. Paths go in `words`."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words):
        status = main([*line.split(), *map(str, words), "--json"])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    return run


@pytest.fixture
def routed(monkeypatch, capsys):
    """Spare `cholarray synth` its place and route, and list the cores that it asks for."""
    cores, figures = [], (90.0, 1, 2, 3, 4, 5.0, 1.8e7)

    def answer(function, report):
        def stand_in(core, **options):
            cores.append(core)
            return report

        for name, module in list(sys.modules.items()):
            if name.startswith("cholarray.") and vars(module).get(function.__name__) is function:
                monkeypatch.setattr(module, function.__name__, stand_in)

    main(["--help"])  # loads every command, so that none keeps a stand-in afterwards
    capsys.readouterr()
    answer(synth.synthesize, synth.Report(*figures))
    answer(synth.build_board, synth.BoardReport(*figures, 12.0, Path("core.bin")))
    return cores
