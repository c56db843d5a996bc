"""A RISC-V processor fits a regression through the C driver, over each bus, in Verilator.

    python examples/soc/run.py OUTDIR [INTERFACE ...]

The samples are the codes of a 12-bit converter, which the core scales. Every response that the
firmware prints must equal the integer model's.
"""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from cholarray import golden, synth
from cholarray.spec import Command, Core, Requests, answers

HERE = Path(__file__).resolve().parent
INTERFACES = "dma", "axi-lite", "wishbone"
PROGRAMS = {
    "verilator": "verilator",
    "make": "make",
    "g++": "g++",
    "riscv64-unknown-elf-gcc": "gcc-riscv64-unknown-elf",
    "riscv64-unknown-elf-objcopy": "binutils-riscv64-unknown-elf",
}
"""With the Debian package of each."""
WEIGHTS, SHIFTS, ROWS = np.array([0.5, -3.0]), (1, 4, 1), 400


def samples() -> np.ndarray:
    rng = np.random.default_rng(0)
    x = rng.integers([-2000, -250], [2000, 250], (ROWS, 2))
    return np.column_stack([x, np.rint(x @ WEIGHTS + rng.normal(0, 3, ROWS))]).astype(int)


def run(folder: Path, *command: object) -> str:
    done = subprocess.run([*map(str, command)], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def compile_firmware(folder: Path, macro: str, rows: np.ndarray) -> None:
    codes = ", ".join(map(str, rows.ravel()))
    table = f"#define ROWS {len(rows)}\nstatic const int64_t samples[] = {{{codes}}};\n"
    (folder / "rows.h").write_text(table)
    (folder / "link.ld").write_text(
        "SECTIONS { . = 0; .all : { *(.text.start) *(.*text* .*data* .*bss*) } }"
    )
    run(
        folder,
        *("riscv64-unknown-elf-gcc", "-march=rv32im", "-mabi=ilp32", "-O2", "-Wall", "-Werror"),
        *("-ffreestanding", "-nostdlib", "-T", "link.ld", "-e", "start", "-I.", macro),
        *(HERE / "firmware.c", "-o", "firmware.elf"),
    )
    run(folder, "riscv64-unknown-elf-objcopy", "-O", "binary", "firmware.elf", "firmware.bin")
    image = (folder / "firmware.bin").read_bytes() + bytes(3)
    np.savetxt(folder / "firmware.hex", np.frombuffer(image, "<u4", len(image) // 4), "%08x")


def simulate(folder: Path, macro: str) -> list[int]:
    import pythondata_cpu_picorv32

    processor = Path(pythondata_cpu_picorv32.data_location, "picorv32.v")
    run(
        folder,
        *("verilator", "--binary", "-Wno-fatal", "-Wno-lint", "-Wno-style", "--top-module", "soc"),
        *(
            "--timescale",
            "1ns/1ns",
            "-MAKEFLAGS",
            "OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0",
        ),
        *(macro, HERE / "soc.v", processor, "fit.v"),
    )
    lines = run(folder, "obj_dir/Vsoc").splitlines()
    return [int(line.split()[1]) for line in lines if line.startswith("word ")]


def fit(folder: Path, interface: str) -> None:
    bus = {"interface": interface} | ({"bus_width": 32} if interface == "dma" else {})
    core = Core(n=2, rhs=1, width=18, frac=0, sample_width=12, shifts=SHIFTS, name="fit", **bus)
    rows, macro = samples(), "-D" + interface.upper().replace("-", "_")
    synth.generate(core, folder)
    compile_firmware(folder, macro, rows)
    *printed, succeeded = simulate(folder, macro)

    asked = Requests.of(core, [Command.READ, Command.READ, Command.SOLVE], index=[0, 1, 0])
    sent = Requests.join([Requests.of(core, Command.UPDATE, rows), asked])
    model = golden.IntegerModel(core).run(sent)
    wanted = np.column_stack([model.status, model.column, model.lanes])
    if not succeeded or printed != wanted.ravel().tolist():
        sys.exit(f"over {interface}, the firmware's responses differ from the model's")
    weights = answers.decode(core, Command.SOLVE, model[-1:])[0, :2]
    weights *= np.exp2(np.subtract(SHIFTS[:2], SHIFTS[2]))
    if not np.allclose(weights, WEIGHTS, atol=0.01):
        sys.exit(f"the weights are {weights}, not {WEIGHTS}")
    print(f"{interface}: {len(model)} responses equal the model's; weights {weights.round(3)}")


def main(directory: str, *interfaces: str) -> None:
    missing = [package for program, package in PROGRAMS.items() if not shutil.which(program)]
    if missing:
        sys.exit(f"this needs more programs; on Debian: apt install {' '.join(missing)}")
    if not importlib.util.find_spec("pythondata_cpu_picorv32"):
        sys.exit("this needs the processor: pip install pythondata-cpu-picorv32")
    for interface in interfaces or INTERFACES:
        fit(Path(directory, interface), interface)


if __name__ == "__main__":
    main(*sys.argv[1:] or ["build/soc"])
