"""Between values in the user's units and the integer codes in a core's lanes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...spec import Core, InputError
from .dataset import Locator, extremes
from .ranges import fraction_for


@dataclass(frozen=True, eq=False)
class Units:
    """Column j enters the core multiplied by 2^shifts[j], which scales column j of R alike."""

    core: Core
    shifts: NDArray[np.int64]

    def check(self, rows: NDArray, locate: Locator) -> None:
        """Raise InputError for the first value that the format cannot hold."""
        fmt = self.core.format
        if fmt.holds(bounds := extremes(rows) * np.exp2(self.shifts)).all():
            return
        lanes = self._lanes(rows)
        row, lane = np.argwhere(~fmt.holds(lanes))[0]
        raise InputError(
            f"{locate(row, lane // self.core.parts)}: {lanes[row, lane]:g} is outside the "
            f"range ±{fmt.limit:g} of the format ({fmt}); lower frac to "
            f"{fraction_for(np.abs(bounds).max(), fmt.width)} or less, or leave it to be chosen"
        )

    def encode(self, rows: NDArray) -> NDArray[np.int64]:
        return self.core.format.encode(self._lanes(rows))

    def decode(self, lanes: NDArray[np.int64], first_column: int = 0) -> NDArray:
        return self._entries(self.core.format.decode(lanes)) * np.exp2(-self.shifts[first_column:])

    def decode_weights(self, lanes: NDArray[np.int64]) -> NDArray:
        """Weights as (..., n, rhs), from the lanes of a solve for each right-hand side."""
        weights = self._entries(self.core.weight_format.decode(lanes))[..., : self.core.n]
        return weights.swapaxes(-1, -2) * self.weight_scales

    @property
    def weight_scales(self) -> NDArray:
        """The user's weights over the core's, as (n, rhs)."""
        n = self.core.n
        return np.exp2(self.shifts[:n, None] - self.shifts[None, n:])

    def _lanes(self, rows: NDArray) -> NDArray[np.float64]:
        return np.ascontiguousarray(rows * np.exp2(self.shifts)).view(np.float64)

    def _entries(self, lanes: NDArray[np.float64]) -> NDArray:
        return np.ascontiguousarray(lanes).view(np.complex128) if self.core.complex else lanes
