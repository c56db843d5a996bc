"""The package works outside the checkout, from a wheel and from a git URL."""

import json
import subprocess
import sys

import pytest

from . import needs


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_committed_tree_installs_and_runs(source, tmp_path):
    needs.program("git")
    target = f"git+{needs.ROOT.as_uri()}"
    if source == "wheel":
        run(tmp_path, sys.executable, "-m", "pip", "wheel", "--no-deps", target)
        (target,) = tmp_path.glob("*.whl")
    run(tmp_path, sys.executable, "-m", "venv", "env")
    run(tmp_path, "env/bin/pip", "install", target)

    core = ["-n", "1", "--width", "8"]
    (tmp_path / "rows.csv").write_text("3\n4\n")
    run(tmp_path, "env/bin/cholarray", "generate", *core, "-o", "ip")
    assert "module cholarray(" in (tmp_path / "ip" / "cholarray.v").read_text()
    report = run(tmp_path, "env/bin/cholarray", "simulate", "rows.csv", *core, "--json")
    assert json.loads(report)["factor"] == [[5]]
    report = run(tmp_path, "env/bin/cholarray", "synth", *core, "--device", "ecp5-25f", "--json")
    assert json.loads(report)["fmax_mhz"] > 50
