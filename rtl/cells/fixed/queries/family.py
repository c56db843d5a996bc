"""Queries in fixed point, as the control logic sees them."""

from dataclasses import dataclass
from typing import Any

from amaranth import Module, Value

from ....fixed.number import Number
from ....fixed.scaled import Scaled, aligned, aligning_latency
from ....primitives.pipeline import Taps
from .backward import BackStep
from .spec import QuerySpec


@dataclass(frozen=True)
class FixedQueries(QuerySpec):
    def step_latency(self, lanes: int) -> int:
        return BackStep.latency(self, lanes)

    def step(self, lanes: int) -> BackStep:
        return BackStep(self, lanes)

    @property
    def aligning_latency(self) -> int:
        return aligning_latency(self.precision)

    def aligned(self, m: Module, values: list[Any]) -> tuple[list[Value], Value]:
        scaled = [
            Scaled(Number(m, value.x, f"value{k}_"), Taps(m, value.exponent, f"exponent{k}"))
            for k, value in enumerate(values)
        ]
        return aligned(m, self.precision, scaled)
