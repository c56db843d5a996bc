"""Time the paths through an iCE40's DSP blocks, whose every pin nextpnr takes for a register.

Each block becomes the chain of stages that it is, cut where it is set up to have a register:
operands, 8 × 8 partial products, their sum, and an adder with its accumulator.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from .sdf import CLOCK, NEXT_CLOCK, Arcs, Pin, Step, longest_path, read_sdf

DSP_BLOCK = "SB_MAC16"
_PACKED, _PACKED_SUFFIX = "ICESTORM_DSP", "_DSP"

# Nanoseconds: the slowest of each kind in icestorm's timings_up5k.txt. Those are from pin to pin,
# so a stage that ends inside the block is overcharged.
_PARTIAL_PRODUCTS, _MULTIPLIER, _ADDER = 5.96, 9.05, 5.27
_CLOCK_TO_OUT, _SETUP = 2.12, 0.46

_PARTIAL_REGISTERS = ("TOP_8x8_MULT_REG", "BOT_8x8_MULT_REG", "PIPELINE_16x16_MULT_REG1")
# The stages that the codes of OUTPUT_SELECT and of ADDSUB_LOWERINPUT choose.
_OUTPUTS = ("sum", "accumulator", "partials", "product")
_ADDENDS = ("operands", "partials", "product", "product")
_ADDER_INPUTS = ("ADDSUB", "OLOAD", "CI", "ACCUMCI", "SIGNEXTIN")


def critical_path(sdf: str, cells: Mapping[str, Any]) -> list[Step]:
    """The longest path of a routed design, given its SDF and its cells as yosys left them."""
    delays = read_sdf(sdf)
    ports: dict[str, set[str]] = defaultdict(set)
    for wire in delays.wires:
        for pin in wire:
            ports[pin.cell].add(pin.port)
    for name, cell_type in delays.types.items():
        if cell_type == _PACKED:
            parameters = cells[name.removesuffix(_PACKED_SUFFIX)]["parameters"]
            settings = defaultdict(int, {key: int(bits, 2) for key, bits in parameters.items()})
            delays.cells[name] = _block_arcs(name, settings, ports[name])
    return longest_path(delays)


def _block_arcs(name: str, settings: Mapping[str, int], ports: set[str]) -> Arcs:
    arcs: Arcs = {}

    def join(start: str, end: str, delay: float = 0, *, registered: bool = False) -> None:
        if registered:
            arcs[Pin(name, start), NEXT_CLOCK] = delay + _SETUP
            arcs[CLOCK, Pin(name, end)] = _CLOCK_TO_OUT
        else:
            arcs[Pin(name, start), Pin(name, end)] = delay

    cuts = [settings[register] for register in _PARTIAL_REGISTERS]
    if any(cuts):
        join("operands", "partials", _PARTIAL_PRODUCTS, registered=True)
    if not all(cuts):
        join("operands", "partials", _PARTIAL_PRODUCTS)
    # icestorm has no figure from the partial products' registers on, so the whole stands for it.
    join("partials", "multiplier", _MULTIPLIER - (0 if any(cuts) else _PARTIAL_PRODUCTS))
    join("multiplier", "product", registered=bool(settings["PIPELINE_16x16_MULT_REG2"]))

    outputs = [_OUTPUTS[settings[f"{half}OUTPUT_SELECT"]] for half in ("BOT", "TOP")]
    for half in ("BOT", "TOP"):
        join(_ADDENDS[settings[f"{half}ADDSUB_LOWERINPUT"]], "addends")
    join("addends", "sum", _ADDER)
    if "accumulator" in outputs:
        join("sum", "accumulator", registered=True)
        join("accumulator", "addends")

    for port in ports:
        match port.split("_"):
            case ["A" | "B" as bus, _]:
                join(port, "operands", registered=bool(settings[f"{bus}_REG"]))
            case ["C" | "D" as bus, _]:
                join(port, "addends", registered=bool(settings[f"{bus}_REG"]))
            case ["O", bit]:
                join(outputs[int(bit) // 16], port)
            case ["CO" | "ACCUMCO" | "SIGNEXTOUT"]:
                join("sum", port)
            case _ if port.startswith(_ADDER_INPUTS):
                join(port, "addends")
            case _ if port != "CLK":  # an enable or a reset
                arcs[Pin(name, port), NEXT_CLOCK] = _SETUP
    return arcs
