"""The cells and clocks of a folded array, which can be known without building it."""

from dataclasses import replace
from math import ceil

from amaranth.lib import data

from ..spec import Core
from .cell_spec import CellSpec
from .gather import Gather
from .queues import Fifo
from .row import hops
from .storage import Words

# The clock at which each thing is ready, from a beat's being chosen.
CHOSEN = 1
ADDRESSED = 2
PIVOT = 3

FAN_OUT = 4  # cells that take a rotation from one register; each further register slows a round
_THRIFTY_WIDTH = 16  # up to here, one processor then fits the eight DSP blocks of an iCE40 UP5K
_COVER = 1.25  # beats going round, over clocks in a round, on average


class FoldedPlan:
    def __init__(self, core: Core, banks: int) -> None:
        assert core.cells is not None
        self.cells, self.groups = core.cells, ceil(core.columns / core.cells)
        self.beats = [self.groups - step // self.cells for step in range(core.columns)]
        self.spec = replace(
            CellSpec.of(core),
            storage=Words.of(banks * core.columns),
            entry_storage=Words.of(banks * sum(self.beats)),
            thrifty=core.width <= _THRIFTY_WIDTH,
        )
        self.hops = hops(self.cells - 1, FAN_OUT)
        self.returned = PIVOT + self.spec.latency + self.hops
        # The next pivot leaves its cell just as the next round has need of it.
        self.round = self.returned - (PIVOT - 1)
        self.requeued = self.round - Fifo.LATENCY
        self.capacity = ceil(_COVER * self.round * core.columns / sum(self.beats))

        # A packet's first beat waits a clock more each time that the one before it is dropped.
        rounds = (core.columns - 1) * self.round + self.groups - 1
        self.answered = PIVOT + self.spec.answer_clock
        self.latency = 1 + rounds + self.answered + Gather.latency(core.columns)
        self.spacing = Gather.interval(core.columns)
        self.cycles_per_operation = float(max(sum(self.beats), self.spacing))

    def header(self, operation: data.StructLayout) -> data.StructLayout:
        """All of a beat but its part of x."""
        kept = ("command", "index", "fresh", "source", "target", "tag")
        return data.StructLayout(
            {name: operation.members[name] for name in kept}
            | {
                "ticket": range(self.capacity),
                "step": range(len(self.beats)),  # the row of R, or the norm, that this round is for
                "lane": range(self.cells),  # of that row's pivot
                "group": range(self.groups),
            }
        )
