import subprocess
import sys

import pytest

from .. import needs

RUN = [sys.executable, needs.ROOT / "examples" / "soc" / "run.py"]


@pytest.mark.slow
@pytest.mark.parametrize("interface", ["dma", "axi-lite", "wishbone"])
def test_a_processor_gets_the_model_s_bits_through_the_driver(interface, tmp_path):
    needs.program("verilator", "make", "g++", "riscv64-unknown-elf-gcc")
    done = subprocess.run([*RUN, tmp_path, interface], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "403 responses equal the model's" in done.stdout


def test_it_names_the_programs_that_are_missing(tmp_path):
    done = subprocess.run([*RUN, tmp_path], capture_output=True, text=True, env={"PATH": ""})
    assert done.returncode == 1
    assert "gcc-riscv64-unknown-elf" in done.stderr
