"""Wall time and peak memory of the commands, as a user runs them, with warm caches."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .cases import CASES

# The last four fill the largest device, each in its own way.
GENERATED = ("n8", "n32", "n64", "mvdr", "e8m17")
SIMULATE_ROWS = (10**5, 10**6)

# A child inherits its parent's peak memory, so a small process stands between us and the command.
_STOPWATCH = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
own_peak = int(subprocess.check_output(sys.argv[1:]).split()[-1])
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
unit = (1 if sys.platform == "darwin" else 1024) / 1e6
figures = {"seconds": seconds, "megabytes": peak * unit, "own_megabytes": own_peak * unit}
print(json.dumps({name: round(value, 1) for name, value in figures.items()}))
"""
_CHOLARRAY = """
import resource, sys
from cholarray.cli import main
status = main()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
sys.exit(status)
"""


def measure() -> dict[str, dict[str, dict[str, float]]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def generate(name: str) -> dict[str, float]:
            case = CASES[name]
            return _time(
                folder, "generate", *case.options.split(), "--device", case.device, "-o", name
            )

        def simulate(rows: int) -> dict[str, float]:
            samples = np.random.default_rng(0).uniform(-1, 1, (rows, 4))
            np.savetxt(folder / "rows.csv", samples, "%.6f", ",", header="a,b,c,d", comments="")
            # One format holds the factor of either file, so both runs use one build.
            return _time(folder, "simulate", "rows.csv", "--frac", "7", "--simulator", "verilator")

        generate("n4"), simulate(100)  # warm the caches
        return {
            "generate": {CASES[name].options: generate(name) for name in GENERATED},
            "simulate": {f"{rows:,}": simulate(rows) for rows in SIMULATE_ROWS},
        }


def _time(folder: Path, *arguments: str) -> dict[str, float]:
    """A simulation that differs from its model exits with 1, and so is never timed."""
    command = [sys.executable, "-c", _STOPWATCH, sys.executable, "-c", _CHOLARRAY, *arguments]
    return json.loads(subprocess.check_output(command, cwd=folder))
