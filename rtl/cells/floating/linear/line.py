"""The line of processors."""

from typing import Any

from amaranth import Module

from .....spec.float_precision import FloatPrecision
from ...line import line_up
from .processors import Clocks, ColumnProcessor, Rotator, Shapes, clocks_of


class FloatLine:
    spacing, pauses = 1, None

    def __init__(self, precision: FloatPrecision, n: int) -> None:
        self._shapes = Shapes(precision)
        self._clocks = clocks_of(self._shapes, n)
        self.latency, self.loop = self._clocks.answer, self._clocks.loop

    def build(self, m: Module, entries: list[Any], tasks: list[Any], loop: int) -> list[Any]:
        shapes, clocks = self._shapes, Clocks(self._clocks.rotation, self.latency, loop)

        def processor(first: bool) -> ColumnProcessor:
            return ColumnProcessor(shapes, clocks, first=first)

        return line_up(m, Rotator(shapes, loop), processor, entries, tasks)
