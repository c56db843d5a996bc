"""The work of yosys, nextpnr and the simulator, in order of interest, a few jobs at a time."""

import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import NamedTuple

from .cases import LEADING
from .silicon import Silicon


class Job(NamedTuple):
    name: str
    """Of the result that it adds to."""
    step: str
    run: Callable[[], object]


class Outcome(NamedTuple):
    job: Job
    seconds: float
    error: Exception | None


def core_jobs(cores: Mapping[str, Silicon], max_seeds: int) -> list[Job]:
    """The leading cores, then the rest; of each, areas, first seeds, rates and later seeds."""
    ranked: list[tuple[bool, float, Job]] = []
    for name, core in cores.items():
        seeds = range(1, min(core.case.seeds, max_seeds) + 1)
        steps: dict[float, Job] = {0: Job(name, "pack", core.pack)}
        steps |= {seed: Job(name, f"seed {seed}", partial(core.route, seed)) for seed in seeds}
        if seeds:
            steps[1.5] = Job(name, "rate", core.simulate)
        ranked += [(name not in LEADING, rank, job) for rank, job in steps.items()]
    return [job for *_, job in sorted(ranked, key=lambda item: item[:2])]


def outcomes(jobs: list[Job], workers: int) -> Iterator[Outcome]:
    """As they finish. One that fails does not cost the others their turn."""
    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(_attempt, job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt(job: Job) -> Outcome:
    start, failure = time.monotonic(), None
    try:
        job.run()
    except Exception as error:
        failure = error
    return Outcome(job, time.monotonic() - start, failure)
