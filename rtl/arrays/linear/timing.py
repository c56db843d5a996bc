"""The clocks of a linear array, which its pacer and its line both follow."""

from ....spec import Command, Core
from ....spec.linear import OPENERS, packet
from ...cells.choice import family_of
from ...primitives.queues import Fifo
from .processor import rotation_interval, rotation_latency

_CREDIT_RETURN = 2  # clocks from taking a response to having room for another request


class LinearTiming:
    def __init__(self, core: Core) -> None:
        self.core, self.family = core, family_of(core)
        self.downdater = downdater = self.family.downdater
        # Updates wait for the slower downdates of A and A-merged, which keeps responses in order.
        self.processor_latency = max(
            rotation_latency(self.family.spec), downdater.latency if downdater else 0
        )
        # A row reaches each processor a clock after the one to its left, and so does its status.
        self.line_latency = self.processor_latency + core.n
        # A request that follows a row too closely first waits out the row's `interval`.
        self.latency = 1 + self.line_latency + Fifo.LATENCY
        self.longest_interval = max(max(self._intervals(opener)) for opener in OPENERS)

    def interval(self, opener: int, command: int) -> int:
        """Clocks from accepting a request of a problem until the next can be accepted."""
        if command in OPENERS:
            return 1
        if self.downdater is None or opener == Command.UPDATE:
            return rotation_interval(self.family.spec)
        second_pass = command == Command.LOAD and self.core.algorithm == "A"
        return self.downdater.rotate_interval if second_pass else self.downdater.solve_interval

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
