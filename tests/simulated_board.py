"""A board top in Verilator, reached only through its UART pins, and a serial port to it."""

import contextlib
import functools
import os
import re
import select
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from cholarray.rtl.board.link import page_layout
from cholarray.rtl.board.top import board_core, board_verilog
from cholarray.rtl.plan import plan
from cholarray.spec import Core
from cholarray.spec.link import BAUD
from cholarray.synth.devices import DEVICES
from cholarray.synth.flow import map_design
from tests.programs import succeed

from . import needs
from .gates import ice40_gates

CLOCK_HZ = 12e6
# Between them: both arrays, lanes with and without padding, channels, complex rows, a solver
# and queries.
TRIANGULAR = Core(n=2, width=18, frac=10, rhs=1, channels=2)
FOLDED = Core(array="folded", cells=1, n=3, width=16, frac=8, complex=True, queries=True)
BOTH = [
    pytest.param(TRIANGULAR, id="triangular"),
    pytest.param(FOLDED, id="folded", marks=pytest.mark.slow),
]

_scratch = tempfile.TemporaryDirectory()


@functools.cache
def _executable(core, as_ice40):
    folder = Path(tempfile.mkdtemp(dir=_scratch.name))
    verilog = board_verilog(core, clock_hz=CLOCK_HZ, device="ice40-up5k" if as_ice40 else None)
    if as_ice40:
        verilog = ice40_gates(map_design(verilog, "board", DEVICES["ice40-up5k"], folder))
    (folder / "board.v").write_text(verilog)
    sources = ["--top-module", "board", "board.v", Path(__file__).with_suffix(".cpp")]
    quick = "OPT_FAST=-Og OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"
    options = ["--cc", "--exe", "--build", "-Wno-lint", "-Wno-fatal", "-MAKEFLAGS", quick]
    succeed(folder, "verilator", *options, *sources)
    return folder / "obj_dir" / "Vboard"


class SimulatedBoard(contextlib.AbstractContextManager):
    def __init__(self, core, *, as_ice40=False):
        needs.program("verilator", "make", "g++")
        self.core = board_core(core)
        _, self.description = page_layout(self.core)
        self.led = None
        self._executable = _executable(core, as_ice40)
        per_row = plan(self.core).cycles_per_row + 8 * self.core.lanes + 8
        self._patience = self.description.rows_per_frame * (plan(self.core).longest_wait + per_row)
        self._power_on()

    def transfer(self, data, *, speed=1.0):
        """What the board sends in return for `data`. `speed` skews the host's baud rate."""
        line = f"{CLOCK_HZ / BAUD / speed} {int(self._patience)} {data.hex() or '-'}"
        print(line, file=self._process.stdin, flush=True)
        led, *answer = self._process.stdout.readline().split()
        self.led = int(led)
        return bytes.fromhex("".join(answer))

    def power_cycle(self):
        self._process.communicate()
        self._power_on()

    def _power_on(self):
        self._process = subprocess.Popen(
            [self._executable], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __exit__(self, *exception):
        self._process.communicate()


@contextlib.contextmanager
def serial_port(answer):
    """A pseudo-terminal's name. Each frame written to it is met with the bytes `answer(frame)`.

    An answer of None pulls the plug.
    """
    if not hasattr(os, "openpty"):
        pytest.skip("no pseudo-terminals here")
    master, slave = os.openpty()
    done = threading.Event()

    def relay():
        pending = b""
        with open(master, "r+b", buffering=0) as line:
            while not done.is_set():
                if whole := re.search(rb"\x7e[^\x7e]+\x7e", pending):
                    if (reply := answer(whole[0])) is None:
                        return
                    # As on a board, what came while it was answering is lost.
                    pending = b""
                    while select.select([line], [], [], 0)[0]:
                        line.read(4096)
                    line.write(reply)
                elif select.select([line], [], [], 0.02)[0]:
                    pending += line.read(4096)

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        done.set()
        thread.join()
        os.close(slave)
