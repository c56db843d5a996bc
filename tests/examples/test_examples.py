"""Each example checks its own result, and exits with a message if that is wrong."""

import runpy
import sys

import pytest

from tests import needs


@pytest.mark.parametrize(
    ("name", "says", "leaves"),
    [
        pytest.param("eeg_window", "bit for bit: yes", ["eeg_window.v"], marks=pytest.mark.slow),
        ("outlier_deletion", "rows [9, 33, 36, 52]", []),
        ("beamformer", "dB at worst", []),
    ],
)
def test_example(name, says, leaves, tmp_path, monkeypatch, capsys):
    folder = tmp_path / "new"
    monkeypatch.setattr(sys, "argv", [name, str(folder)])
    runpy.run_path(str(needs.ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert says in capsys.readouterr().out
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert all((folder / file).exists() for file in leaves)
