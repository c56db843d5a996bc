"""Move each product's register into its ECP5 DSP block, which yosys leaves to us.

That takes the wire from the multiplier to its flip-flops out of the longest path.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

MULTIPLIER = "MULT18X18D"
_PLAIN = {"CLKMUX": "CLK", "CEMUX": "1", "LSRMUX": "LSR", "REGSET": "RESET", "GSR": "DISABLED"}

Cell = dict[str, Any]


def absorb_product_registers(module: dict[str, Any]) -> None:
    """Change a flat yosys module in place. What it does at each clock stays the same."""
    cells: dict[str, Cell] = module["cells"]
    readers: dict[int | str, list[tuple[str | None, str]]] = defaultdict(list)
    for name, cell in cells.items():
        for pin, net in _pins(cell, "input"):
            readers[net].append((name, pin))
    for pin, port in module["ports"].items():
        for net in port["bits"]:
            readers[net].append((None, pin))

    def register_of(net: int | str) -> str | None:
        (name, pin), *others = readers[net]
        return name if name and pin == "DI" and not others and _is_plain(cells[name]) else None

    for multiplier in [cell for cell in cells.values() if cell["type"] == MULTIPLIER]:
        found = {pin: register_of(net) for pin, net in _pins(multiplier, "output") if readers[net]}
        registers = {pin: name for pin, name in found.items() if name}
        clocks = {cells[name]["connections"]["CLK"][0] for name in registers.values()}
        if registers != found or len(clocks) != 1:
            continue  # the block registers all of its product on one clock, or none of it
        controls = {"CLK0": [*clocks], "CE0": ["1"], "RST0": ["0"]}
        products = {pin: cells.pop(name)["connections"]["Q"] for pin, name in registers.items()}
        multiplier["connections"] |= controls | products
        multiplier["port_directions"] |= dict.fromkeys(controls, "input")
        multiplier["parameters"]["REG_OUTPUT_CLK"] = "CLK0"


def _pins(cell: Cell, direction: str) -> Iterator[tuple[str, int | str]]:
    for pin, nets in cell["connections"].items():
        if cell["port_directions"][pin] == direction:
            yield from ((pin, net) for net in nets)


def _is_plain(cell: Cell) -> bool:
    """Whether it is a flip-flop that starts at zero, and loads at every rising edge."""
    if cell["type"] != "TRELLIS_FF":
        return False
    settings = {name: value.strip() for name, value in cell["parameters"].items()}
    return settings == _PLAIN and cell["connections"]["LSR"] == ["0"]
