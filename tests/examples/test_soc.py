import sys

import pytest

from tests import needs
from tests.programs import run, succeed

RUN = [sys.executable, needs.ROOT / "examples" / "soc" / "run.py"]


@pytest.mark.slow
@pytest.mark.parametrize("interface", ["dma", "axi-lite", "wishbone"])
def test_a_processor_gets_the_model_s_bits_through_the_driver(interface, tmp_path):
    needs.program("verilator", "make", "g++", "riscv64-unknown-elf-gcc")
    done = succeed(tmp_path, *RUN, tmp_path, interface)
    assert "403 responses equal the model's" in done.stdout


def test_it_names_the_programs_that_are_missing(tmp_path):
    done = run(tmp_path, *RUN, tmp_path, PATH="")
    assert done.returncode == 1
    assert "gcc-riscv64-unknown-elf" in done.stderr
