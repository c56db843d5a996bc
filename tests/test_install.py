"""The package works outside the checkout, from a wheel and from a git URL."""

import json
import re
import sys

import pytest

from tests.programs import succeed

from . import needs

OLDEST_AMARANTH = int(
    re.search(r"amaranth>=0.5.(\d+)", (needs.ROOT / "pyproject.toml").read_text())[1]
)


@pytest.mark.slow
@pytest.mark.parametrize("release", range(OLDEST_AMARANTH, 10))
def test_each_release_of_amaranth_that_we_accept_gives_a_core_that_passes(release, tmp_path):
    needs.program("iverilog")
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", "older"]
    succeed(tmp_path, *pip, f"amaranth==0.5.{release}")
    core = "-n 2 --width 10 --rhs 1 --window 3 --interval 2 --interface dma"
    succeed(tmp_path, "cholarray", "generate", *core.split(), "-o", ".", PYTHONPATH="older")
    succeed(tmp_path, "iverilog", "-o", "bench", "cholarray_tb.v", "cholarray.v")
    assert "PASS" in succeed(tmp_path, "vvp", "bench").stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_committed_tree_installs_and_runs(source, tmp_path):
    needs.program("git")
    target = f"git+{needs.ROOT.as_uri()}"
    if source == "wheel":
        succeed(tmp_path, sys.executable, "-m", "pip", "wheel", "--no-deps", target)
        (target,) = tmp_path.glob("*.whl")
    succeed(tmp_path, sys.executable, "-m", "venv", "env")
    succeed(tmp_path, "env/bin/pip", "install", target)

    core = ["-n", "1", "--width", "8"]
    (tmp_path / "rows.csv").write_text("3\n4\n")
    succeed(tmp_path, "env/bin/cholarray", "generate", *core, "-o", "ip")
    assert "module cholarray(" in (tmp_path / "ip" / "cholarray.v").read_text()
    report = succeed(tmp_path, "env/bin/cholarray", "simulate", "rows.csv", *core, "--json")
    assert json.loads(report.stdout)["factor"] == [[5]]
    report = succeed(
        tmp_path, "env/bin/cholarray", "synth", *core, "--device", "ecp5-25f", "--json"
    )
    assert json.loads(report.stdout)["fmax_mhz"] > 50
