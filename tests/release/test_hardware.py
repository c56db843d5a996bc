# amaranth: UnusedElaboratable=no
"""The ports of cores and cells, and the files that `generate` writes."""

import re
import tomllib
from pathlib import Path

from amaranth import Shape
from amaranth.lib import data

from cholarray.rtl import BoundaryCell, CellSpec, CholeskyCore, InternalCell, verilog
from cholarray.spec import Core

from .recorded import FIXTURES, key_facts, lines, lost

CORES = {
    "default": Core(),
    "linear": Core(array="linear", n=3, width=12, algorithm="A"),
    "folded": Core(array="folded", cells=1, n=2, complex=True, rhs=1, channels=5, bus_lanes=4),
}


def verilog_ports(text, top):
    module = re.search(rf"^module {top}\b.*?^endmodule", text, re.M | re.S)[0]
    declared = re.findall(r"^\s*(input|output)(?: wire| reg)? (?:\[(\d+):0\] )?(\w+)", module, re.M)
    return sorted(f"{name} {flow} {int(high or 0) + 1}" for flow, high, name in declared)


def amaranth_ports():
    for name, core in CORES.items():
        for port, member in sorted(CholeskyCore(core).signature.members.items()):
            yield f"{name} {port} {member.flow.name} {Shape.cast(member.shape).width}"


def cell_facts():
    plain = CellSpec.of(Core(width=16))
    with_rhs = CellSpec.of(Core(width=16, complex=True, rhs=1, algorithm="B"))
    cells = {
        "boundary": BoundaryCell(plain),
        "boundary with rhs": BoundaryCell(with_rhs),
        "last boundary": BoundaryCell(with_rhs, rotates=False),
        "internal": InternalCell(plain),
        "internal with rhs": InternalCell(with_rhs),
    }
    for name, cell in cells.items():
        for port, member in cell.signature.members.items():
            yield f"{name}: {port} {member.flow.name}"
            # What a pivot and a rotation hold is the cells' own affair.
            if isinstance(member.shape, data.Layout) and port not in ("pivot", "rotation"):
                yield from (f"{name}: {port}.{key} {field.width}" for key, field in member.shape)


def header_facts(text):
    yield from re.findall(r"^#define \w+", text, re.M)
    yield from re.findall(r"^enum \w+", text, re.M)
    yield from re.findall(r"^ +([A-Z_]+ = \d+)", text, re.M)
    yield from re.findall(r"^static inline (.+\))$", text, re.M)


def test_a_component_keeps_exactly_its_ports():
    # A new port is no harmless addition: nothing in a user's design would drive it.
    assert list(amaranth_ports()) == lines("amaranth_ports.txt")


def test_the_plainest_verilog_keeps_exactly_its_ports():
    ports = verilog_ports(verilog(Core(n=1, width=8)), "cholarray")
    assert ports == lines("plain_ports.txt")


def test_the_cells_keep_their_ports():
    assert lost("cells", cell_facts()) == []


def test_generate_keeps_its_bundle(cholarray):
    report = cholarray("generate -o ip --config", FIXTURES / "tiny.toml")
    assert lost("generate", key_facts(report)) == []
    assert lost("bundle", (Path(file).name for file in report["files"])) == []
    assert lost("header", header_facts(Path("ip/tiny.h").read_text("utf-8"))) == []
    assert verilog_ports(Path("ip/tiny.v").read_text("utf-8"), "tiny") == lines("tiny_ports.txt")
    old, new = (tomllib.loads((f / "tiny.toml").read_text()) for f in (FIXTURES, Path("ip")))
    assert old["core"].items() <= new["core"].items()
