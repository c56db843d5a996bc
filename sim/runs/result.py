"""What came of sending rows through a core, in the user's units."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...spec import Core


class Refusal(NamedTuple):
    """A row that left the factor as it was."""

    row: int
    column: int
    reason: str


class Unsolved(NamedTuple):
    """A right-hand side for which the last solve gave no weights."""

    channel: int
    rhs: int
    column: int
    reason: str


class Stretch(NamedTuple):
    """Rows `first` to `last`, during which a window held a sample that it could not downdate."""

    channel: int
    first: int
    last: int


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The fields of `Result` as the run went on, each with a leading axis of snapshots."""

    rows: NDArray[np.int64]
    factor: NDArray
    weights: NDArray
    residual: NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """With several channels, each array but `residuals` has a leading axis of channels."""

    core: Core
    """The core that ran, with the fractions that were chosen for it."""
    shifts: tuple[int, ...]
    """Column j entered the core multiplied by 2^shifts[j]."""
    rows: int
    state: NDArray = field(repr=False)
    """What `initial` takes to carry on: R, or with right-hand sides [R z] above [0 norms]."""
    weights: NDArray
    """(n, rhs), from the core's solver; NaN for each entry of `unsolved`."""
    residuals: NDArray = field(repr=False)
    """(rows, rhs): y - x w against the fit that includes the row; NaN if it was refused."""
    residual: float
    """‖G - R^H R‖_F / ‖R^H R‖_F in the worst channel, for G in float64 from the accepted rows."""
    refused: list[Refusal]
    unsolved: list[Unsolved]
    stale: list[Stretch]
    snapshots: Snapshots = field(repr=False)
    mismatch: str | None
    """The first response in which the hardware differed from the integer model, if any."""
    cycles: int | None = None
    """Clocks from accepting the first row to answering the last, where they were counted."""
    rows_per_clock: float | None = None
    """The rate between the first row's response and the last's, so free of the latency."""
    source: str
    """What ran the rows."""

    @property
    def bit_exact(self) -> bool:
        return self.mismatch is None

    @property
    def factor(self) -> NDArray:
        """R, as (n, n)."""
        return self.state[..., : self.core.n, : self.core.n]

    @property
    def residual_norms(self) -> NDArray[np.float64]:
        """‖y - X w‖ for each right-hand side."""
        return np.real(self.state[..., -1, self.core.n :])
