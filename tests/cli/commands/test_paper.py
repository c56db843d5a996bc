import json
from functools import partial

import pytest

from benchmarks.accuracy import modelled
from cholarray.cli import main
from cholarray.cli.commands import paper
from cholarray.sim.paper import algorithms, stability
from cholarray.spec import Core
from tests import needs

PNG = b"\x89PNG"


def test_tables_plot_and_json_of_a_small_run(tmp_path, capsys, monkeypatch):
    small = Core(array="linear", n=2, width=8)
    measured = stability.measure(small, 5, simulator="amaranth")
    monkeypatch.setattr(paper, "_TIMED_CORES", (small, Core(n=1, width=12)))
    monkeypatch.setattr(paper, "_stabilities", lambda: [measured])
    monkeypatch.setattr(algorithms, "table_1", partial(algorithms.table_1, modelled))

    assert main(["paper", "-o", str(tmp_path / "new")]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any("1.0e-04 (1.0e-04)" in line for line in lines)
    assert "A 10,720 2.5 n^2 2.5 n^2" in lines
    assert "triangular C 1 1 1 1" in lines
    assert (tmp_path / "new" / "residuals.png").read_bytes().startswith(PNG)

    assert main(["paper", "-o", str(tmp_path), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert list(report) == ["table_1", "multiplications", "arrays", "stability", "plot"]
    assert report["arrays"][0]["steps"] == 3
    assert 0 < report["stability"][0]["worst_by_decade"][0] < 10


def test_an_output_that_is_no_folder_is_refused_at_once(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["paper", "-o", str(tmp_path / "taken")]) == 2
    captured = capsys.readouterr()
    assert not captured.out
    assert "cannot make the folder" in captured.err


@pytest.mark.slow
def test_the_whole_paper(tmp_path, capsys):
    needs.program("verilator")
    assert main(["paper", "-o", str(tmp_path), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    for entry in report["arrays"]:
        if entry["paper"]:
            assert entry["paper"] - 2 <= entry["steps"] <= entry["paper"]
    worst = {entry["algorithm"]: max(entry["worst_by_decade"]) for entry in report["stability"]}
    assert worst.pop("B") > 20
    assert max(worst.values()) < 10
