"""The systolic steps and the clocks that each array takes, counted in simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from amaranth.sim import Simulator

from ...rtl.arrays.linear.array import LinearPlan
from ...spec import Command, Core, Requests, linear
from ...spec.core import Algorithm, Array
from ..exchange import exchange

STEPS_PER_ORDER: dict[Algorithm, int] = {"A": 4, "A-merged": 2, "B": 2, "C": 2}
"""Section 4's counts of steps on the linear array, as multiples of n."""

_WARM_ROWS, _TIMED_ROWS = 8, 16


@dataclass(frozen=True)
class Pace:
    """What one downdate costs, with others before it and behind it."""

    array: Array
    algorithm: Algorithm
    n: int
    steps: int | None
    paper: int | None
    clocks: float


def pace(core: Core, simulator: str = "auto") -> Pace:
    if core.array == "linear":
        steps, clocks = _linear_steps(core), _clocks_per_problem(core, simulator)
        paper = STEPS_PER_ORDER[core.algorithm] * core.n
        return Pace(core.array, core.algorithm, core.n, steps, paper, clocks)
    clocks = _clocks_per_row(core)
    if core.array == "triangular":
        # Each cell begins an operation in every clock, so a step is a clock.
        return Pace(core.array, core.algorithm, core.n, round(clocks), 1, clocks)
    return Pace(core.array, core.algorithm, core.n, None, None, clocks)


def _linear_steps(core: Core) -> int:
    """Watch the processors through one problem.

    A step is one operation of a processor. The count is that of the longest chain in which each
    waits for another: the last on its own processor, and the rotation from the left or, on the
    diagonal, the diagonal entry before it.
    """
    array, n, requests = LinearPlan(core).build(), core.n, _downdates(core, 1)
    step = [0] * n

    async def watch(ctx: Any) -> None:
        accepted = answered = diagonal = 0
        ctx.set(array.o.ready, 1)
        while answered < len(requests):
            ctx.set(array.i.valid, accepted < len(requests))
            if accepted < len(requests):
                ctx.set(array.i.payload, _payload(core, requests, accepted))
                accepted += ctx.get(array.i.ready)
            answered += ctx.get(array.o.valid)
            before = step.copy()
            for j, operation in enumerate(map(ctx.get, array.tasks)):
                if operation.diagonal:
                    diagonal = step[j] = 1 + max(before[j], diagonal)
                elif operation.solves or operation.rotates:
                    step[j] = 1 + max(before[j], before[j - 1])
            await ctx.tick()

    simulator = Simulator(array)
    simulator.add_clock(10e-9)
    simulator.add_testbench(watch)
    simulator.run()
    return max(step)


def _clocks_per_problem(core: Core, simulator: str) -> float:
    """Between responses, with enough problems back to back to go round the loop twice."""
    requests = _downdates(core, LinearPlan(core).loop)
    answered = exchange(core, requests, simulator=simulator).answered
    return float(np.diff(answered[requests.command == Command.DOWNDATE][1:]).mean())


def _downdates(core: Core, count: int) -> Requests:
    factor = np.kron(np.eye(core.n, dtype=int), [core.format.max_code, 0][: core.parts])
    return linear.problems(core, [Command.DOWNDATE] * count, np.ones(core.lanes, int), factor)


def _payload(core: Core, requests: Requests, which: int) -> dict[str, object]:
    return {
        "x": requests.lanes[which].reshape(core.n, core.parts).tolist(),
        "command": int(requests.command[which]),
        "index": int(requests.index[which]),
    }


def _clocks_per_row(core: Core) -> float:
    """Between responses, for a stream that adds rows and takes them away again."""
    rows = np.random.default_rng(0).integers(-100, 100, (_WARM_ROWS + _TIMED_ROWS // 2, core.lanes))
    added = Requests.of(core, Command.UPDATE, rows)
    removed = Requests.of(core, Command.DOWNDATE, rows[_WARM_ROWS:])
    answered = exchange(core, Requests.join([added, removed]), simulator="amaranth").answered
    return float(answered[-1] - answered[-1 - _TIMED_ROWS]) / _TIMED_ROWS
