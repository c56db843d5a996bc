import pytest

from cholarray.cli.files import check_outputs
from cholarray.spec import InputError


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"-o": "./rows.csv"}, "would overwrite ROWS"),
        ({"-o": "soft.csv"}, "would overwrite ROWS"),
        ({"-o": "hard.csv"}, "would overwrite ROWS"),
        ({"-o": "new", "--vcd": "./new"}, "would overwrite the file of -o"),
        ({"-o": "absent/r.csv"}, "folder does not exist"),
        ({"-o": "."}, "is a folder"),
    ],
)
def test_refusals(tmp_path, monkeypatch, outputs, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rows.csv").write_text("1\n")
    (tmp_path / "soft.csv").symlink_to("rows.csv")
    (tmp_path / "hard.csv").hardlink_to("rows.csv")
    with pytest.raises(InputError, match=message):
        check_outputs(outputs, [("ROWS", "rows.csv")])
