"""The plan of a core: what is built, and its latency, rate and cost."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any, Protocol

from ..spec import Command, Core
from .arrays.folded.array import FoldedPlan
from .arrays.linear.array import LinearPlan
from .arrays.triangular import TriangularPlan
from .backend.census import census
from .bus.stream import port_latency
from .control.engine import FactorEnginePlan
from .primitives.multiplier import Multiplier


class EnginePlan(Protocol):
    """Of what turns a stream of requests into a stream of responses."""

    latency: int
    every_clock: bool
    """Whether responses can come in consecutive clocks. If not, a skid buffer would be wasted."""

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


class Plan:
    def __init__(self, core: Core) -> None:
        self.engine = _ENGINES[core.array](core)
        self._ports = port_latency(core, skid=self.engine.every_clock)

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

    @cached_property
    def dsp_blocks(self) -> int:
        """Multipliers of 18 × 18 bits, counted in the hardware itself."""
        return census(self.engine.build())[Multiplier]


@lru_cache(maxsize=64)
def plan(core: Core) -> Plan:
    return Plan(core)
