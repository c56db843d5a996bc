"""What the parts of a boundary cell share, as one operation passes through it."""

from typing import Any, Protocol

from amaranth import Const, Module, Value

from ....spec import Action
from ...fixed.number import Number
from ...fixed.root import Root
from ...primitives.pipeline import Taps
from .spec import CellSpec


class Visit:
    """Each value is `Taps` or a `Number`, and so can be had at any clock once it is ready."""

    # The cell finds these, after its options have prepared.
    square: Value
    u: Root
    verbatim: Taps
    """A row of R as it should be, with a real and non-negative diagonal, is loaded exactly."""
    changes: Taps
    """x_k is not zero, and makes a new diagonal."""
    divides: Taps
    """The row's entries are formed anew from their sums."""

    # An option may replace these as it finishes.
    answer: Number
    overflow: Taps
    limit: Taps
    faint: Taps
    """With `spec.noise`: the pivot cannot be told from zero."""

    def __init__(self, m: Module, spec: CellSpec, ports: Any) -> None:
        self.m, self.spec, self.ports = m, spec, ports
        self.x, self.access = Number(m, ports.i.x, "x"), Taps(m, ports.access, "access")
        self._doing: dict[tuple[Action, ...], Taps] = {}
        # An option may replace these as it prepares.
        self.norm = Taps(m, Const(0), "norm")
        self.quarters = Taps(m, Const(0), "quarters")
        self.passive: tuple[Action, ...] = (Action.READ, Action.CARRY)
        """The actions in which x may overflow, and do no harm."""

    def doing(self, clock: int, *actions: Action) -> Value:
        """Whether the action is one of these."""
        if actions not in self._doing:
            name = "_or_".join(action.name.lower() for action in actions)
            self._doing[actions] = Taps(self.m, self.ports.action.matches(*actions), name)
        return self._doing[actions][clock]

    def turns(self, clock: int) -> Value:
        """Where x_k is zero nothing turns, in either direction, even if r_kk is zero too."""
        rotates = self.doing(clock, Action.UPDATE, Action.DOWNDATE)
        return rotates & self.changes[clock] & ~self.norm[clock]

    def reads_row(self, clock: int) -> Value:
        return self.doing(clock, Action.READ) & ~self.norm[clock]


class Option(Protocol):
    """What a boundary cell can do beyond (9), (10) and (14)."""

    @property
    def ports(self) -> dict[str, Any]: ...
    def prepare(self, visit: Visit) -> None: ...
    def finish(self, visit: Visit, rotation: Any) -> None:
        """`rotation` is a `Rotation`, or None in a cell that makes none."""
        ...
