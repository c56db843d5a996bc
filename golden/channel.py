"""The integer model of one factor that is never left half changed."""

from typing import NamedTuple

import numpy as np

from ..spec import Core, Status
from .arithmetic import Codes
from .sweep import Factor, longest_run, sweep


class Outcome(NamedTuple):
    """The answers to the first few of a run of commands."""

    status: Codes
    column: Codes
    answer: Codes

    @classmethod
    def of_refusal(cls, core: Core, status: int, column: int) -> "Outcome":
        nothing = np.zeros((1, core.columns, core.parts), np.int64)
        return cls(np.array([status]), np.array([column]), nothing)

    @classmethod
    def join(cls, *outcomes: "Outcome") -> "Outcome":
        return cls(*(np.concatenate(field) for field in zip(*outcomes, strict=True)))


class Channel:
    """Runs commands in bulk, guessing that none is refused, and keeps what precedes a refusal."""

    def __init__(self, core: Core) -> None:
        self.core = core
        self.longest_run = longest_run(core)
        self._factor = Factor.zero(core)

    def advance(self, command: Codes, index: Codes, x: Codes) -> Outcome:
        """Carry out at least the first of these commands, none of which is a solve or invalid."""
        run = sweep(self.core, self._factor, command, index, x)
        refusals = np.flatnonzero(run.status != Status.OK)
        done = int(refusals[0]) if len(refusals) else len(command)
        if done:
            self._factor = run.factor_after(done - 1)
        outcome = Outcome(run.status[:done], run.column[:done], run.answer[:done])
        if done == len(command):
            return outcome
        refusal = Outcome.of_refusal(self.core, run.status[done], run.column[done])
        return Outcome.join(outcome, refusal)
