"""The line of processors."""

from typing import Any

from amaranth import Module

from .....spec import Core
from .....spec.linear_precision import LinpackPrecision
from ....primitives.pipeline import delayed
from ..spec import CellSpec
from .linpack import LinpackSpec
from .processor import RotationProcessor, rotation_interval, rotation_latency


class FixedLine:
    """Algorithm A has no update, so on its arrays each processor has a twin that downdates."""

    def __init__(self, core: Core, spec: CellSpec) -> None:
        linpack = core.algorithm in ("A", "A-merged")
        self._spec, self._twin = spec, LinpackSpec(LinpackPrecision.of(core)) if linpack else None
        # Updates wait for the twins' slower downdates, which keeps responses in order.
        self.latency = max(rotation_latency(spec), self._twin.latency if self._twin else 0)

    def interval(self, *, downdate: bool, second_pass: bool) -> int:
        if not (self._twin and downdate):
            return rotation_interval(self._spec)
        return self._twin.rotate_interval if second_pass else self._twin.solve_interval

    def build(self, m: Module, entries: list[Any], tasks: list[Any]) -> list[Any]:
        spec, downdater = self._spec, self._twin
        answers, lefts = [], {}
        for j, (entry, task) in enumerate(zip(entries, tasks, strict=True)):
            first, last = j == 0, j == len(entries) - 1
            twins: dict[str, Any] = {"processor": RotationProcessor(spec, first=first, last=last)}
            if downdater:
                twins["downdater"] = downdater.processor(spec.answer, first=first)
            for kind, processor in twins.items():
                m.submodules[f"{kind}{j}"] = processor
                m.d.comb += processor.i.eq(entry)
                with m.If(task.downdate == (kind == "downdater") if downdater else 1):
                    m.d.comb += processor.task.eq(task)
                if not first:
                    m.d.comb += processor.left.eq(lefts[kind].right)
            lefts, padding = twins, self.latency - rotation_latency(spec)
            answer = delayed(m, twins["processor"].o, padding, f"padding{j}")
            if downdater:
                answer = spec.answer(answer.as_value() | twins["downdater"].o.as_value())
            answers.append(answer)
        return answers
