"""The line of processors.

A row of R has one diagonal entry, so one unit makes every rotation. The diagonal travels right to
that unit, and its rotation sets out again from the left.
"""

from typing import Any

from amaranth import Module

from .....spec.float_precision import FloatPrecision
from ....primitives.pipeline import delayed
from .processors import ColumnProcessor, Rotator, Shapes, latencies


class FloatLine:
    def __init__(self, precision: FloatPrecision, n: int) -> None:
        self._shapes = Shapes(precision)
        self._wait, self.latency = latencies(self._shapes, n + 1)

    def interval(self, *, downdate: bool, second_pass: bool) -> int:
        return self.latency

    def build(self, m: Module, entries: list[Any], tasks: list[Any]) -> list[Any]:
        m.submodules.rotator = rotator = Rotator(self._shapes)
        answers, found, rotation = [], 0, rotator.o
        for j, (entry, task) in enumerate(zip(entries, tasks, strict=True)):
            processor = ColumnProcessor(self._shapes, self._wait, first=j == 0)
            m.submodules[f"processor{j}"] = processor
            m.d.comb += [processor.i.eq(entry), processor.task.eq(task)]
            m.d.comb += [processor.found.eq(found), processor.rotation.eq(rotation)]
            found, rotation = processor.found_out, processor.rotation_out
            early = self.latency - self._wait - 1 if j == 0 else 0
            answers.append(delayed(m, processor.o, early, "first_answer"))
        m.d.comb += rotator.i.eq(found)
        return answers
