"""A core's latency, rate and multipliers, added up from its parts without building them."""

from ..spec import Core
from ..spec.bus import Bus
from ..spec.root_table import root_table
from . import linear_timing
from .arithmetic import dsp_blocks_for
from .axis import RECEIVE_LATENCY, send_latency
from .folded_plan import FoldedPlan
from .guard import bank_count, guard_latency
from .solver import solve_clocks
from .triangular import TriangularPlan
from .window import STEPS


def array_plan(core: Core) -> TriangularPlan | FoldedPlan:
    return (FoldedPlan if core.array == "folded" else TriangularPlan)(core, bank_count(core))


def latency(core: Core) -> int:
    """Clocks from the last beat of an update to the last beat of its response, when idle.

    A folded window answers a little sooner while it has nothing to downdate.
    """
    ports = RECEIVE_LATENCY + send_latency(core) + Bus(core).beats_per_row - 1
    if core.array == "linear":
        return ports + linear_timing.latency(core)
    plan = array_plan(core)
    return ports + guard_latency(core, plan.spacing) + plan.latency


def cycles_per_row(core: Core) -> float:
    """Clocks for each update, downdate or window sample, in a long run with none refused."""
    if core.array == "linear":
        return linear_timing.cycles_per_problem(core, beats=Bus(core).beats_per_row)
    operations = STEPS if core.window else 1
    return max(operations * array_plan(core).cycles_per_operation, Bus(core).beats_per_row)


def longest_wait(core: Core) -> int:
    """More clocks than a sound core goes without moving a beat on either side."""
    if core.array == "linear":
        return latency(core) + linear_timing.longest_interval(core)
    plan = array_plan(core)
    # A sample can be tried three times, each with a replay of a full array before it.
    attempt = latency(core) + 2 * (plan.capacity + 8) * cycles_per_row(core)
    solve = solve_clocks(core) + core.n * cycles_per_row(core) if core.rhs else 0
    return int(4 * attempt + solve)


def multipliers(core: Core) -> int:
    """Products of two numbers at least as wide as the data. The root's short ones are left out."""
    return _data_products(core) + len(linear_timing.linpack_products(core))


def _data_products(core: Core) -> int:
    internal, rotating, diagonal = _cells(core)
    parts = core.parts
    count = internal * 2 * (parts**2 + parts) + diagonal * (parts + 1) + rotating * (1 + parts)
    if core.forget != 1:
        count += rotating + (core.lanes if core.window else 0)
    if core.rhs:
        norms = 1 if core.cells else core.rhs
        count += rotating * (2 if core.algorithm == "B" else 1) + norms * parts + parts**2
    return count


def dsp_blocks(core: Core) -> int:
    """18 × 18 blocks, as on the ECP5. Forgetting adds a few to each cell that are not counted."""
    widths = root_table(core.width).widths[1:]
    polynomial = sum(dsp_blocks_for(bits + 1) for bits in widths)
    if core.cells and array_plan(core).spec.thrifty:
        polynomial = 0
    linpack = sum(dsp_blocks_for(*widths) for widths in linear_timing.linpack_products(core))
    products = _data_products(core) * dsp_blocks_for(core.width)
    return products + _cells(core)[2] * polynomial + linpack


def _cells(core: Core) -> tuple[int, int, int]:
    """Internal cells, boundary cells that make a rotation, and all boundary cells."""
    if core.cells:
        return core.cells, 1, 1
    if core.array == "linear":
        return core.n - 1, core.n - 1, core.n
    internal = sum(core.columns - 1 - k for k in range(core.n))
    return internal, min(core.n, core.columns - 1), core.columns
