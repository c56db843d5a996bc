"""The cells and clocks of a folded array, which its ring and its row both follow."""

from math import ceil

from amaranth.lib import data

from ....spec import Command, Core
from ...cells.choice import family_of
from ...primitives.queues import Fifo
from ...primitives.storage import RamStorage
from ..array import CellPlan
from ..row import hops
from .gather import Gather

# The clock at which each thing is ready, from a beat's being chosen.
CHOSEN = 1
ADDRESSED = 2
PIVOT = 3

FAN_OUT = 4  # cells that take a rotation from one register; each further register slows a round
_COVER = 1.25  # beats going round, over clocks in a round, on average
_SPARE = 2  # further operations, since they shrink together; one cell is built for area, with one


class FoldedTiming(CellPlan):
    def __init__(self, core: Core, banks: int) -> None:
        super().__init__(core, banks)
        assert core.cells is not None
        self.lanes, self.groups = core.cells, ceil(core.columns / core.cells)
        self.beats = [self.groups - step // self.lanes for step in range(core.columns)]
        storages = (RamStorage.of(banks * words) for words in (core.columns, sum(self.beats)))
        self.family = family_of(core).stored_in(*storages, alone=True)
        self.spec = self.family.spec
        self.hops = hops(self.lanes - 1, FAN_OUT)
        self.returned = PIVOT + self.spec.latency + self.hops
        # The next pivot leaves its cell just as the next round has need of it.
        self.round = self.returned - (PIVOT - 1)
        self.requeued = self.round - Fifo.LATENCY
        covering = ceil(_COVER * self.round * core.columns / sum(self.beats))
        self.capacity = covering + min(_SPARE, self.lanes)

        # A packet's first beat waits a clock more each time that the one before it is dropped.
        self.intake = self.family.intake_latency
        rounds = self.intake + (core.columns - 1) * self.round + self.groups - 1
        self.answered = PIVOT + self.spec.answer_clock
        self.latency = 1 + rounds + self.answered + Gather.latency(core.columns)
        self.spacing = Gather.interval(core.columns)
        self.cycles_per_operation = float(
            max(sum(self.beats), self.spacing, self.groups + self.spec.loop)
        )

    def readout(self, rows: int) -> list[Command]:
        """In a solve every row of cells reads, and each round shows what it passes on."""
        return [Command.SOLVE] if rows else []

    def header(self, operation: data.StructLayout) -> data.StructLayout:
        """All of a beat but its part of x."""
        kept = ("command", "index", "fresh", "source", "target", "tag")
        return data.StructLayout(
            {name: operation.members[name] for name in kept}
            | {
                "ticket": range(self.capacity),
                "step": range(len(self.beats)),  # the row of R, or the norm, that this round is for
                "group": range(self.groups),
            }
        )
