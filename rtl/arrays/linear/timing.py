"""The clocks of a linear array, which its pacer and its line both follow."""

from ....spec import Command, Core
from ....spec.linear import OPENERS, packet
from ...cells.choice import family_of
from ...primitives.queues import Fifo

_CREDIT_RETURN = 2  # clocks from taking a response to having room for another request


class LinearTiming:
    def __init__(self, core: Core) -> None:
        self.core, self.line = core, family_of(core).line
        # A row reaches each processor a clock after the one to its left, and so does its status.
        self.line_latency = self.line.latency + core.n
        # A request that follows a row too closely first waits out the row's `interval`.
        self.latency = 1 + self.line_latency + Fifo.LATENCY
        self.longest_interval = max(max(self._intervals(opener)) for opener in OPENERS)

    def interval(self, opener: int, command: int) -> int:
        """Clocks from accepting a request of a problem until the next can be accepted."""
        if command in OPENERS:
            return 1
        downdate = opener == Command.DOWNDATE
        second_pass = downdate and command == Command.LOAD and self.core.algorithm == "A"
        return self.line.interval(downdate=downdate, second_pass=second_pass)

    def cycles_per_problem(self, opener: int, beats: int = 1) -> int:
        """With problems back to back, on a bus that takes `beats` clocks for a request."""
        return sum(max(clocks, beats) for clocks in self._intervals(opener))

    @property
    def most_in_flight(self) -> int:
        """A bound on the unanswered requests of whole problems, if responses are taken at once."""
        shortest_row = min(self._intervals(opener)[1] for opener in OPENERS)
        rows = (self.latency + _CREDIT_RETURN) // shortest_row + 1
        openers = rows // self.core.n + 1
        second_passes = openers * self.core.n if self.core.algorithm == "A" else 0
        return rows + openers + second_passes

    def _intervals(self, opener: int) -> list[int]:
        return [self.interval(opener, command) for command, _ in packet(self.core, opener)]
