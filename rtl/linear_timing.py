"""The clocks and the size of a linear array, without building it."""

from ..spec import Command, Core
from ..spec.linear import OPENERS, packet
from ..spec.linear_precision import LinpackPrecision
from .cell_spec import CellSpec
from .linear_linpack import LinpackSpec
from .linear_processor import rotation_interval, rotation_latency
from .queues import Fifo

_CREDIT_RETURN = 2  # clocks from taking a response to having room for another request


def linpack_spec(core: Core) -> LinpackSpec | None:
    """Of the processors that downdate, where those are not the ones that update."""
    return LinpackSpec(LinpackPrecision.of(core)) if core.algorithm in ("A", "A-merged") else None


def interval(core: Core, opener: int, command: int) -> int:
    """Clocks from accepting a request of a problem until the next can be accepted."""
    linpack = linpack_spec(core)
    if command in OPENERS:
        return 1
    if linpack is None or opener == Command.UPDATE:
        return rotation_interval(CellSpec.of(core))
    second_pass = command == Command.LOAD and not linpack.precision.merged
    return linpack.rotate_interval if second_pass else linpack.solve_interval


def intervals(core: Core, opener: int) -> list[int]:
    return [interval(core, opener, command) for command, _ in packet(core, opener)]


def longest_interval(core: Core) -> int:
    return max(max(intervals(core, opener)) for opener in OPENERS)


def cycles_per_problem(core: Core, opener: int = Command.DOWNDATE, *, beats: int = 1) -> int:
    """With problems back to back, on a bus that takes `beats` clocks for a request."""
    return sum(max(clocks, beats) for clocks in intervals(core, opener))


def processor_latency(core: Core) -> int:
    """Updates wait for the slower downdates of A and A-merged, which keeps responses in order."""
    linpack = linpack_spec(core)
    return max(rotation_latency(CellSpec.of(core)), linpack.latency if linpack else 0)


def line_latency(core: Core) -> int:
    """A row reaches each processor a clock after the one to its left, and so does its status."""
    return processor_latency(core) + core.n


def latency(core: Core) -> int:
    """Clocks from the array's accepting any request to offering its response.

    A request that follows a row too closely first waits out the row's `interval`.
    """
    return 1 + line_latency(core) + Fifo.LATENCY


def most_in_flight(core: Core) -> int:
    """A bound on the unanswered requests of whole problems, when responses are taken at once."""
    shortest_row = min(intervals(core, opener)[1] for opener in OPENERS)
    rows = (latency(core) + _CREDIT_RETURN) // shortest_row + 1
    openers = rows // core.n + 1
    second_passes = openers * core.n if core.algorithm == "A" else 0
    return rows + openers + second_passes


def linpack_products(core: Core) -> list[tuple[int, int]]:
    """The operand widths of each multiplier that A or A-merged adds to those of the cells."""
    linpack = linpack_spec(core)
    if linpack is None:
        return []
    return [widths for j in range(core.n) for widths in linpack.products(first=j == 0)]
