"""A sum of many loose bits, reduced to two numbers with the fewest full adders (Dadda's method)."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value

from ..primitives.pipeline import wire


class _Bit(NamedTuple):
    value: Value
    rest: int
    """What it is while all the rows are zero."""


_ZERO, _ONE = _Bit(Const(0, 1), 0), _Bit(Const(1, 1), 1)


def carry_save(
    m: Module, rows: list[tuple[Value, int]], constant: int, bits: int, name: str
) -> list[Value]:
    """Two values, a clock later, whose sum is `constant` + Σ row · 2^place, modulo 2^bits.

    `rows` holds each row, signed or not, with its place. No carry ripples.
    """
    columns: list[list[_Bit]] = [[] for _ in range(bits)]
    for row, place in rows:
        row = wire(m, row, f"{name}_row")
        loose = [_Bit(row[index], 0) for index in range(len(row))]
        if row.shape().signed:
            # Flipping the sign bit spares its extension, and adds a known offset.
            loose[-1] = _Bit(~row[-1], 1)
            constant -= 1 << (place + len(row) - 1)
        for column, bit in zip(columns[place:], loose, strict=False):
            column.append(bit)
    for place, column in enumerate(columns):
        column += [_ONE] * (constant >> place & 1)

    heights = [2]
    while heights[-1] * 3 // 2 < max(map(len, columns)):
        heights.append(heights[-1] * 3 // 2)
    for height in reversed(heights):
        _reduce(m, columns, height, f"{name}_to_{height}")
    return [
        _registered(m, [[*column, _ZERO, _ZERO][index] for column in columns], f"{name}{index}")
        for index in range(2)
    ]


def _reduce(m: Module, columns: list[list[_Bit]], height: int, name: str) -> None:
    """One layer of adders, after which no column is taller than `height`."""
    adders: list[tuple[int, list[_Bit]]] = []
    carries = 0
    for place, column in enumerate(columns):
        excess, carries = len(column) + carries - height, 0
        while excess > 0:
            taken = min(3, excess + 1)
            adders.append((place, [*column[:taken], _ZERO][:3]))
            del column[:taken]
            excess, carries = excess - (taken - 1), carries + 1

    a, b, c = (Cat(inputs[index].value for _, inputs in adders) for index in range(3))
    parity = wire(m, a ^ b ^ c, f"{name}_sums")
    majority = wire(m, (a & b) | (c & (a | b)), f"{name}_carries")
    for index, (place, inputs) in enumerate(adders):
        carry, rest = divmod(sum(bit.rest for bit in inputs), 2)
        columns[place].append(_Bit(parity[index], rest))
        if place + 1 < len(columns):
            columns[place + 1].append(_Bit(majority[index], carry))


def _registered(m: Module, row: list[_Bit], name: str) -> Value:
    # A bit that is always one but starts at zero is no constant. Synthesis would keep one
    # flip-flop for all such bits, and wire it to every cell on the die.
    rest = sum(bit.rest << place for place, bit in enumerate(row))
    later = Signal(len(row), name=name, init=rest, reset_less=True)
    m.d.sync += later.eq(Cat(bit.value for bit in row))
    return later
