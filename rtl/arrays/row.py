"""A row of cells: one boundary cell, and the internal cells that its rotations travel along."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from amaranth import Module

from ..backend.census import census
from ..cells.family import Boundary, Family, Place
from ..primitives.multiplier import Multiplier
from ..primitives.pipeline import Taps
from ..primitives.storage import RamStorage


class Row(NamedTuple):
    boundary: Boundary
    outputs: list[Any]


def hops(cell: int, fan_out: int) -> int:
    """The clocks that a rotation takes to reach an internal cell, counted from 0."""
    return 1 + cell // fan_out


def multipliers(family: Family, place: Place, internal_cells: int) -> int:
    boundary, internal = cell_multipliers(family, place, internal_cells > 0)
    return boundary + internal_cells * internal


def cell_multipliers(family: Family, place: Place, rotates: bool) -> tuple[int, int]:
    """As counted in a boundary cell, and in an internal one."""
    plain = family.stored_in(RamStorage(1), RamStorage(1))  # so that each kind is built once
    return _in_boundary(plain, place, rotates), _in_internal(plain)


@cache
def _in_boundary(family: Family, place: Place, rotates: bool) -> int:
    return census(family.boundary(place, rotates=rotates))[Multiplier]  # pyright: ignore


@cache
def _in_internal(family: Family) -> int:
    return census(family.internal())[Multiplier]


def cell_row(
    m: Module,
    family: Family,
    place: Place,
    samples: Sequence[Any],
    access: Any,
    name: str,
    fan_out: int = 1,
) -> Row:
    """Add a row to `m`. The caller drives the boundary cell's inputs, at clock 0.

    `access` is the internal cells', at `pivot_clock`. A rotation moves `fan_out` cells to the
    right each clock, so each of `samples` must arrive its `hops` later than that, and its output is
    ready as much later than the row's `latency`.
    """
    boundary = family.boundary(place, rotates=bool(samples))
    m.submodules[f"{name}_boundary"] = boundary
    if not samples:
        return Row(boundary, [])

    pivot = Taps(m, boundary.pivot, f"{name}_pivot")
    rotation = Taps(m, boundary.rotation, f"{name}_rotation")
    access = Taps(m, access, f"{name}_access_hop")
    outputs = []
    for number, sample in enumerate(samples):
        m.submodules[f"{name}_internal{number + 1}"] = cell = family.internal()
        hop = hops(number, fan_out)
        m.d.comb += [
            cell.i.eq(sample),
            cell.pivot.eq(pivot[hop]),
            cell.rotation.eq(rotation[hop]),
            cell.access.eq(access[hop]),
        ]
        outputs.append(cell.o)
    return Row(boundary, outputs)
