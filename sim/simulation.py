"""Run rows through a simulated core, and check it against both models."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..spec import Core, InputError
from .exchange import exchange
from .job import Job
from .preparation import prepare
from .problem import Problem, as_rows
from .result import Result
from .script import Progress


def simulate(
    rows: ArrayLike,
    core: Core | None = None,
    *,
    op: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    downdates: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    loading: float = 0.0,
    scale: bool = True,
    every: int | None = None,
    simulator: str = "auto",
    vcd: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Send each row to `core`, by default a triangular array that fits the rows.

    op: +1 to update or -1 to downdate, for each row or for all. The default is to update.
    channel: for each row or for all. The default is to take the channels in turn.
    downdates: further rows, downdated after all of `rows`. That makes a change of any rank, in
        the order that fails only if its end result is indefinite.
    initial: the factor to start from, such as an earlier `Result.state`. The default is zero.
    loading: δ, to start from sqrt(δ) I.
    scale: whether columns of very different sizes may each get their own power of two. That
        happens only while `core` leaves both `frac` and `weight_frac` to be chosen.
    every: take a snapshot after every so many rows, as well as after the last.
    simulator, vcd, progress: as for `exchange`.
    """
    if downdates is not None:
        if op is not None:
            raise InputError("give either op or downdates, not both")
        rows, op = _updates_first(rows, downdates)
    rows = as_rows(rows)
    if core is None:
        core = Core(n=rows.shape[1], complex=np.iscomplexobj(rows))
    problem = Problem.of(core, rows, op=op, channel=channel, initial=initial, loading=loading)
    job = prepare(problem, core, scale=scale, every=every)
    return simulate_job(job, simulator=simulator, vcd=vcd, progress=progress)


def simulate_job(
    job: Job,
    *,
    simulator: str = "auto",
    vcd: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    trace = exchange(job.core, job.requests, simulator=simulator, vcd=vcd, progress=progress)
    ends = job.script.row_ends
    first, last = trace.answered[ends[[0, -1]]].tolist()
    return replace(
        job.interpret(trace.responses, source=trace.simulator),
        cycles=last - int(trace.accepted[job.script.first]) + 1,
        rows_per_clock=(len(ends) - 1) / (last - first) if last > first else None,
    )


def _updates_first(updates: ArrayLike, downdates: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
    groups = [(as_rows(g), sign) for g, sign in ((updates, 1), (downdates, -1)) if np.size(g)]
    if len({group.shape[1] for group, _ in groups}) != 1:
        raise InputError("rows and downdates must have the same columns, and not both be empty")
    signs = [np.full(len(group), sign) for group, sign in groups]
    return np.concatenate([group for group, _ in groups]), np.concatenate(signs)
