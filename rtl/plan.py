"""The plan of a core: what is built, and its latency, rate and cost."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import islice
from math import ceil
from typing import Any, Protocol

from ..spec import Command, Core, InputError
from ..spec.bus import Bus
from ..spec.core import MAX_ORDER
from .arrays.array import CellPlan
from .arrays.folded.array import FoldedPlan
from .arrays.linear.array import LinearPlan
from .arrays.triangular import TriangularPlan
from .backend.census import census
from .bus.stream import port_latency
from .control.engine import FactorEnginePlan, sequencers
from .control.sequencer import Sequencer
from .primitives.multiplier import Multiplier


class EnginePlan(Protocol):
    """Of what turns a stream of requests into a stream of responses."""

    latency: int
    buffered: bool
    """Whether its responses pass a skid buffer, which a small and slow core does without."""

    @property
    def summary(self) -> str: ...

    @property
    def cycles_per_row(self) -> float: ...
    @property
    def cycles_per_query(self) -> dict[Command, float]: ...
    @property
    def longest_wait(self) -> int: ...
    def build(self) -> Any: ...


_ENGINES: dict[str, Callable[[Core], EnginePlan]] = {
    "triangular": partial(FactorEnginePlan, TriangularPlan),
    "folded": partial(FactorEnginePlan, FoldedPlan),
    "linear": LinearPlan,
}


def _framed(core: Core, sequencer: type[Sequencer], frame: int) -> FactorEnginePlan:
    """An array that takes an operation at least every `frame` clocks."""
    array = TriangularPlan if frame == 1 else partial(FoldedPlan, limit=frame)
    return FactorEnginePlan(array, core, sequencer)


def _least_frame(core: Core) -> int:
    """No array has more rows of cells than the largest triangle."""
    return ceil(core.n / MAX_ORDER["triangular"])


def least_interval(core: Core) -> int:
    fastest = (_framed(core, sequencer, _least_frame(core)) for sequencer in sequencers(core))
    return ceil(min(engine.cycles_per_row for engine in fastest))


def _keeping_up(core: Core) -> FactorEnginePlan:
    assert core.interval
    found: list[FactorEnginePlan] = []
    for sequencer in sequencers(core):
        # The longer an array's frame, the fewer cells it has.
        frames = range(core.interval // sequencer.STEPS, _least_frame(core) - 1, -1)
        engines = (_framed(core, sequencer, frame) for frame in frames)
        found += islice((each for each in engines if each.cycles_per_row <= core.interval), 1)
    if not found:
        causes = {
            "the order": _least_frame(core) > 1,
            "the loop of a floating-point sum, which more --channels would hide": core.float,
            "--bus-lanes": Bus(core).beats_per_row > 1,
        }
        raise InputError(
            f"--interval {core.interval} cannot be met; the least that can is "
            f"{least_interval(core)}, because of "
            + " and ".join(cause for cause, applies in causes.items() if applies)
        )
    return min(found, key=lambda each: each.cells.multipliers) if found[1:] else found[0]


class Plan:
    def __init__(self, core: Core) -> None:
        self.engine = _keeping_up(core) if core.interval else _ENGINES[core.array](core)
        self._ports = port_latency(core, skid=self.engine.buffered)

    @property
    def summary(self) -> str:
        """The array that is built."""
        return self.engine.summary

    @property
    def latency(self) -> int:
        """Clocks from the last beat of an update to the last beat of its response, when idle.

        A folded window answers a little sooner while it has nothing to downdate.
        """
        return self._ports + self.engine.latency

    @property
    def cycles_per_row(self) -> float:
        """Clocks for each update, downdate or window sample, in a long run with none refused."""
        return self.engine.cycles_per_row

    @property
    def cycles_per_query(self) -> dict[Command, float]:
        """The same for each kind of query that is pipelined."""
        return self.engine.cycles_per_query

    @property
    def longest_wait(self) -> int:
        """More clocks than a sound core goes without moving a beat on either side."""
        return 4 * self._ports + self.engine.longest_wait

    @property
    def cell_multipliers(self) -> int:
        """Those in the cells of an array that keeps a factor, which are quick to count."""
        return self._cells.multipliers

    @property
    def busy(self) -> float:
        """The share of clocks in which those have an entry or a pivot to work on, at full rate."""
        return self._cells.busy

    @property
    def _cells(self) -> CellPlan:
        assert isinstance(self.engine, FactorEnginePlan)
        return self.engine.cells

    @cached_property
    def dsp_blocks(self) -> int:
        """Multipliers of 18 × 18 bits, counted in the hardware itself."""
        return census(self.engine.build())[Multiplier]


@lru_cache(maxsize=64)
def plan(core: Core) -> Plan:
    return Plan(core)
