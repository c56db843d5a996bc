"""The cells and clocks of a folded array, which all its parts follow."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from math import ceil

from amaranth.lib import data

from ....spec import Command, Core
from ...cells.family import Family, Place
from ...primitives.queues import SkidBuffer
from ...primitives.ram import READ_LATENCY
from ...primitives.storage import RamStorage
from ..array import CellPlan
from ..row import cell_multipliers, hops, multipliers
from .fold import Fold, cheapest
from .timetable import timetable

# The clock at which each thing is ready, from a beat's slot.
TURN = 1
CHOSEN = TURN + 1 + READ_LATENCY
ADDRESSED = CHOSEN + 1
PIVOT = ADDRESSED + 1

FAN_OUT = 4  # cells that take a rotation from one register; each further register slows a round
_BUBBLES = 2  # clocks that a window may leave between two operations
_CREDIT_RETURN = 3


@dataclass(frozen=True)
class Stage:
    """A fold with its cells and its timetable. Clocks count from a beat's slot."""

    fold: Fold
    family: Family
    frame: int

    @property
    def hops(self) -> int:
        return hops(max(self.fold.lanes - 1, 0), FAN_OUT)

    @property
    def wanted(self) -> int:
        """The beat's x is chosen, on its way to the internal cells."""
        return PIVOT + self.family.spec.pivot_clock

    @property
    def answered(self) -> int:
        return PIVOT + self.family.spec.answer_clock

    @property
    def returned(self) -> int:
        return PIVOT + self.family.spec.latency + self.hops

    @property
    def round(self) -> int:
        """The next pivot leaves its cell just as the next row has need of it."""
        return self.returned - ADDRESSED

    @property
    def starts(self) -> tuple[int, ...]:
        return _timetable(tuple(map(self.fold.beats, self.fold.rows)), self.frame, self.round)


_timetable = cache(timetable)


@dataclass(frozen=True)
class Handover:
    """Between two stages, each column of x waits in a register for up to a frame."""

    source: Stage
    target: Stage

    @property
    def columns(self) -> dict[int, tuple[int, int]]:
        """For each but the next pivot, the beats in which it comes and goes."""
        above, below, row = self.source.fold, self.target.fold, self.target.fold.rows[0]
        columns = range(row + 1, below.columns)
        return {j: (above.beat(row - 1, j), below.beat(row, j)) for j in columns}

    @property
    def _lags(self) -> list[int]:
        return [comes - goes for comes, goes in self.columns.values()] or [0]

    @property
    def late(self) -> int:
        """By how much the next pivot waits for the rest of its row."""
        return max(max(self._lags) + 2 - (self.target.wanted - ADDRESSED), 0)

    @property
    def wanted(self) -> int:
        """From the first beat that comes, to the first that goes."""
        return self.late + self.target.wanted - ADDRESSED

    @property
    def held(self) -> int:
        return min(self.source.frame + min(self._lags), self.wanted - 1)


class FoldedTiming(CellPlan):
    """One fold of `core.cells`, or else the cheapest chain that keeps within `limit` clocks."""

    def __init__(self, core: Core, banks: int, family: Family, limit: int | None = None) -> None:
        super().__init__(core, banks)
        loop, folds = family.spec.loop, _folds(core, family, limit)
        # A boundary cell stores with a row's last beat what the next operation wants for its first.
        self.dependence = loop + max(fold.beats(fold.rows[0]) for fold in folds) - 1
        slots = (fold.slots for fold in folds)
        self.frame = frame = max(2, *slots, min(limit or self.dependence, self.dependence))
        self.stages = [Stage(fold, _stored(family, banks, fold, folds), frame) for fold in folds]
        self.handovers = [Handover(*pair) for pair in pairwise(self.stages)]
        first, last = self.stages[0], self.stages[-1]
        self.family, self.spec = first.family, first.family.spec

        # An operation's x is read as late as may be, since the rest of its wait takes registers.
        # Any hold at all also lets the array's `ready` come from a register.
        read = 1 + self.family.intake_latency
        self.entered = max(read - ADDRESSED, 1)
        idle = frame - first.fold.beats(0) - (_BUBBLES if core.window else 0)
        self.hold = max(min(self.entered + ADDRESSED - read, idle), 0)
        self.taken_in = self.hold + read

        self.turns = max(len(fold.rows) for fold in folds)
        self.latency = (
            (self.dependence > frame) * SkidBuffer.LATENCY
            + self.entered
            + sum(stage.starts[-1] for stage in self.stages)
            + sum(handover.source.round + handover.late for handover in self.handovers)
            + last.answered
            + self.turns
            + READ_LATENCY
            + 1
        )
        self.capacity = ceil((self.latency + _CREDIT_RETURN) / frame)
        self.spacing, self.cycles_per_operation = frame, float(frame)
        self.loop = ceil(self.dependence / frame) * frame
        self.is_lone = len(folds) == 1
        self.lanes, self.groups = core.columns, 1
        if self.shows_beats:
            self.lanes, self.groups = first.fold.lanes, first.fold.groups

    @property
    def summary(self) -> str:
        cells = " + ".join(str(stage.fold.lanes) for stage in self.stages)
        cells += " internal cell" + "s" * (cells != "1")
        return f"folded array of {len(self.stages)} boundary and {cells}{self._of_cells}"

    @property
    def rows(self) -> list[tuple[Place, int]]:
        return [(stage.fold.place, stage.fold.lanes) for stage in self.stages]

    @property
    def busy(self) -> float:
        working = 0
        for fold in (stage.fold for stage in self.stages):
            boundary, internal = cell_multipliers(self.family, fold.place, fold.lanes > 0)
            entries = sum(fold.columns - 1 - row for row in fold.rows)
            working += fold.slots * boundary + entries * internal
        return working / (self.frame * self.multipliers)

    @property
    def shows_beats(self) -> bool:
        """A lone fold shows all of R in one pass. Several would be showing at once."""
        return self.is_lone and self.stages[0].fold.lanes > 0

    def readout(self, rows: int) -> list[Command]:
        """In a solve every row of cells reads, and each round shows what it passes on."""
        return [Command.SOLVE] * min(rows, 1) if self.shows_beats else [Command.READ] * rows

    def header(self, operation: data.StructLayout) -> data.StructLayout:
        """What the folds need of an operation besides x. Operations hold the tickets in turn."""
        shows = self.core.queries and self.shows_beats
        kept = ("command", "index", "fresh", "source", "target", *["tag"] * shows)
        members = {name: operation.members[name] for name in kept}
        return data.StructLayout(members | {"ticket": range(self.capacity)})


def _folds(core: Core, family: Family, limit: int | None) -> tuple[Fold, ...]:
    if limit is None:
        assert core.cells
        lanes = min(core.cells, core.columns - 1)
        return (Fold(core.n, core.columns, range(core.columns), lanes),)
    loop = family.spec.loop

    def cost(fold: Fold) -> int:
        return multipliers(family, fold.place, fold.lanes)

    # The steps of a window's sample follow each other on one factor, whatever the channels.
    in_turn = 1 if core.window and family.steps == 1 else core.channels
    frames_apart = max(ceil(loop / limit), in_turn)
    return cheapest(core.n, core.columns, limit, min(frames_apart * limit - loop + 1, limit), cost)


def _stored(family: Family, banks: int, fold: Fold, folds: tuple[Fold, ...]) -> Family:
    storages = (RamStorage.of(banks * words) for words in (len(fold.rows), fold.slots))
    return family.stored_in(*storages, alone=len(folds) == 1)
