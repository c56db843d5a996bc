"""The model of the fixed-point family."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ....spec import Core, Status
from ....spec.linear_precision import LinpackPrecision
from ....spec.precision import Precision, expiry_weight
from ...fixed.arithmetic import Codes, code_type, rounded
from ..family import Descending, RowRun
from .cells import boundary, internal
from .linpack import downdate_a, downdate_a_merged
from .substitution import substitution


class _Row(NamedTuple):
    square: Codes
    products: Codes
    entries: Codes


class FixedFamily:
    def __init__(self, core: Core) -> None:
        self._core, self._precision = core, Precision.of(core)
        self._dtype = code_type(self._precision)
        linpack = {"A": downdate_a, "A-merged": downdate_a_merged}.get(core.algorithm)
        self.downdater = linpack and partial(linpack, LinpackPrecision.of(core))

    def zero(self, columns: int) -> _Row:
        row = np.zeros((columns - 1, self._core.parts), self._dtype)
        return _Row(np.zeros(1, self._dtype), row, row)

    def enter(self, x: Codes) -> Descending:
        minus_gain = np.full(len(x), -1 << self._precision.magnitude, self._dtype)
        return Descending(x.astype(self._dtype), np.zeros(x.shape[:2], bool), minus_gain)

    def row(self, state: _Row, action: Codes, above: Descending) -> RowRun:
        x, overflow, gain = above
        algorithm = "B" if self._core.algorithm == "B" else "C"
        d = boundary(
            self._precision, algorithm, state.square, action, x[:, 0], overflow[:, 0], gain
        )
        rest = internal(self._precision, d.rotation, state.products, state.entries, x[:, 1:])
        below = Descending(rest.x, overflow[:, 1:] | rest.overflow, d.minus_gain)
        return RowRun(
            d.status,
            d.answer,
            below,
            lambda t: _Row(
                d.squares[t : t + 1].copy(), rest.products[t].copy(), rest.entries[t].copy()
            ),
        )

    def norm(self, state: _Row, action: Codes, above: Descending) -> RowRun:
        x, overflow, gain = above
        d = boundary(
            self._precision, "C", state.square, action, x[:, 0], overflow[:, 0], gain, norm=True
        )
        below = Descending(x[:, 1:], overflow[:, 1:], gain)
        return RowRun(
            d.status, d.answer, below, lambda t: state._replace(square=d.squares[t : t + 1].copy())
        )

    def expiring(self, samples: Codes) -> Codes:
        if not self._precision.forgets:
            return samples
        weighted = samples.astype(object) * expiry_weight(self._core)
        return rounded(weighted, self._precision.magnitude).astype(np.int64)

    def substitution(self, factor: Codes, which: int) -> tuple[Status, int, Codes]:
        return substitution(self._core, factor, which)
