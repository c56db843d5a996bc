import re
import runpy

import pytest

from tests import needs


@pytest.mark.slow
def test_the_filter_tracks_and_the_hardware_agrees(tmp_path, capsys):
    runpy.run_path(str(needs.ROOT / "examples" / "unscented_kalman.py"))["main"](tmp_path / "new")
    report = capsys.readouterr().out
    filtered, radar = map(float, re.findall(r"(\S+) m\b", report))
    assert filtered < 0.8 * radar
    assert re.search(r"660 problems in \d+ clocks, bit-exact", report)
    assert (tmp_path / "new" / "unscented_kalman.png").read_bytes().startswith(b"\x89PNG")
