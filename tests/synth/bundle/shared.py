"""What the tests of a bundle share."""

import re

from cholarray.spec import Core
from tests import needs
from tests.programs import run

LITTLE = Core(n=2, width=12, name="little")


def icarus(folder, *sources, generation="-g2005"):
    needs.program("iverilog")
    compiled = run(folder, "iverilog", generation, "-o", "bench", *sources)
    assert (compiled.returncode, compiled.stderr) == (0, "")
    return run(folder, "vvp", "bench")


def passed(done):
    return done.returncode == 0 and "PASS" in done.stdout and "FAIL" not in done.stdout


def declared(folder):
    """The direction and the highest bit of each port of the top module."""
    verilog = (folder / "cholarray.v").read_text("utf-8")
    top = re.search(r"^module cholarray\(.*?^endmodule", verilog, re.M | re.S)[0]
    found = re.findall(r"\b(in|out)put (?:\[(\d+):0\] )?(\w+);", top)
    return {port: (way, high) for way, high, port in found}
