"""What the rest of a core may ask of a family of cells. Nothing here knows a number format."""

from enum import Enum
from typing import Any, Protocol

from amaranth import Module, Signal, Value
from amaranth.lib import data

from ...spec import Action
from ..primitives.storage import Storage

ACTION = range(len(Action))

TASK = data.StructLayout(
    {
        "opens": 1,  # the entry is x_j, and begins a problem
        "solves": 1,  # the entry is r_kj, for a forward substitution
        "rotates": 1,  # the entry is r_kj, and is to become u_kj
        "diagonal": 1,  # k = j
        "downdate": 1,
        "chained": 1,  # x_j is what comes round the loop in this clock
        "parks": 1,  # what comes round the loop is to wait for its problem's next row
        "turn": 1,  # changes with every `Line.spacing` clocks
    }
)
"""What a processor of the linear array does with an entry. It is idle left of the diagonal."""

ROLE = data.StructLayout(
    {
        "known": 1,  # k < j < n
        "diagonal": 1,  # j = k, and the right-hand side is a
        "side": 1,  # the right-hand side is z, and this is its column
    }
)
"""What column j is to step k of a back-substitution. With none of these, it is left out."""


class Place(Enum):
    """Where on the diagonal a boundary cell works."""

    FIRST = "first"
    PIVOT = "pivot"
    NORM = "norm"
    """In a right-hand side's column, which has no row of R."""
    ANY = "any"


class RowSpec(Protocol):
    """The layouts and clocks of a row of cells. Clocks count from x_k's arrival."""

    @property
    def storage(self) -> Storage: ...
    @property
    def entry_storage(self) -> Storage: ...
    @property
    def entry(self) -> data.Layout:
        """One column of an operation. It begins with that column of the request."""
        ...

    @property
    def sample(self) -> data.StructLayout:
        """What goes down a column: `x`, and whatever else the family needs."""
        ...

    @property
    def answer(self) -> data.StructLayout:
        """One column of a response: `x`, `verdict`, `remarks` and, with queries, `finding`."""
        ...

    @property
    def carried(self) -> data.StructLayout:
        """What goes down the diagonal. It may have no bits."""
        ...

    @property
    def pivot(self) -> data.StructLayout: ...
    @property
    def rotation(self) -> data.StructLayout: ...
    @property
    def loop(self) -> int:
        """The fewest clocks from an operation that changes a stored word to the next to read it."""
        ...

    @property
    def pivot_clock(self) -> int: ...
    @property
    def rotation_clock(self) -> int: ...
    @property
    def answer_clock(self) -> int: ...
    @property
    def latency(self) -> int: ...


class Boundary(Protocol):
    """A diagonal cell. One that `rotates` has `pivot` and `rotation`."""

    i: Any
    action: Signal
    access: Any
    answer: Any
    pivot: Any
    rotation: Any
    rotates: bool

    def elaborate(self, platform: Any) -> Any: ...
    def hand_down(self, m: Module, carried: Any, is_norm: Value | bool) -> Any:
        """Take what the diagonal carries, and return it for the next cell.

        That is ready at the row's `latency`, or at once if the cell makes no rotation. `is_norm`
        is for a cell at `Place.ANY`.
        """
        ...


class Line(Protocol):
    """The processors of the linear array. Column j is a clock behind column j - 1.

    What a row leaves of x comes round a loop, so the rows of other problems can go in between.
    """

    @property
    def latency(self) -> int:
        """From an entry to its answer."""
        ...

    @property
    def loop(self) -> int:
        """The shortest that it can have."""
        ...

    @property
    def spacing(self) -> int:
        """Rows come at multiples of so many clocks: 1 or 2."""
        ...

    @property
    def pauses(self) -> tuple[int, int] | None:
        """For downdates that cannot overlap: the clocks after a row that substitutes, and after
        one that only rotates. Such rows are never chained, and keep to no spacing."""
        ...

    def build(self, m: Module, entries: list[Any], tasks: list[Any], loop: int) -> list[Any]:
        """For each column, the `x` and `verdict` that answer its entry and its TASK."""
        ...


class Queries(Protocol):
    """The arithmetic of queries, beyond the forward substitution that the cells do."""

    @property
    def value(self) -> data.StructLayout:
        """A number of any size. Its `x` has the parts, and the rest says how they are scaled."""
        ...

    @property
    def finding(self) -> data.StructLayout:
        """What a boundary cell reports: its column's `value`, its `pivot` as `step` needs it, that
        this is `faint`, and that a value was `lost` out of range."""
        ...

    def plain(self, entry: Any) -> Value:
        """The value that `aligned` makes this entry again, with an exponent of zero."""
        ...

    def entry(self, value: Any) -> Value:
        """The reverse."""
        ...

    def shown(self, value: Any) -> Value:
        """From the findings of a read: the `x` of a sample, as the row of cells passed it down."""
        ...

    def step_latency(self, lanes: int) -> int: ...
    def step(self, lanes: int) -> Any:
        """A pipeline that finds w_k from row k of R, which comes in beats of so many `lanes`.

        The last beat ends with the last column.
        Each lane has an entry `r`, a value `w` and one of `roles`. With them come `first`, which
        begins a row, and that row's `a` and `pivot`. `o` and `lost` follow its last beat.
        """
        ...

    @property
    def aligning_latency(self) -> int: ...
    def aligned(self, m: Module, values: list[Any]) -> tuple[list[Value], Value]:
        """The entries of an answer, and its exponent. Only registers, so that it can be stalled."""
        ...


class Family(Protocol):
    """The arithmetic of one core."""

    @property
    def spec(self) -> RowSpec: ...
    @property
    def steps(self) -> int:
        """How many steps of a window's sample one operation can take."""
        ...

    @property
    def intake_latency(self) -> int: ...
    @property
    def line(self) -> Line: ...
    @property
    def queries(self) -> Queries: ...
    @property
    def expiry_latency(self) -> int: ...
    @property
    def substitution_clocks(self) -> int:
        """The most that `substitution` takes over all the rows of R."""
        ...

    def chained(self) -> "Family":
        """For cells whose sums go straight into those of others, in the same clock if they can."""
        ...

    def stored_in(
        self, storage: Storage, entry_storage: Storage, *, alone: bool = False
    ) -> "Family":
        """`alone` is for an array with one boundary cell, which may trade logic for DSP blocks."""
        ...

    def intake(
        self, m: Module, x: Any, command: Value, storage: Storage, access: Any
    ) -> tuple[Any, Any]:
        """The samples for some entries of a row, and what the diagonal is to carry.

        Any state is one word of `storage` for each factor. `access` is not yet staged.
        """
        ...

    def boundary(self, place: Place, *, rotates: bool) -> Boundary: ...
    def internal(self) -> Any:
        """A cell with the ports `i`, `pivot`, `rotation`, `access` and `o`."""
        ...

    def expiring(self, m: Module, row: Any, enable: Value) -> Any:
        """A sample with the weight that forgetting has left it, as it leaves a window."""
        ...

    def substitution(self) -> Any:
        """A component that finds weights from rows of R; `control.solver` has its contract."""
        ...
