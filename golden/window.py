"""The integer model of a sliding window that rebuilds its factor.

Each factor has a *life* of two windows. In the first it is the shadow: it starts from the prior and
takes updates alone. In the second it is live: each sample is added and the oldest removed.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..spec import Command, Core, Status
from ..spec.precision import expiry_weight, jam_limit
from .arithmetic import Codes, rounded
from .channel import Outcome
from .sweep import Factor, Sweep, longest_run, sweep


class _Step(IntEnum):
    """What a sample sets off, in the order in which a refusal would be noticed."""

    UPDATE = 0
    EXPIRE = 1
    BEGIN_SHADOW = 2
    UPDATE_SHADOW = 3


class _Plan(NamedTuple):
    """The operations for a run of samples, life after life. Life 0 is the live factor's."""

    life: Codes
    sample: Codes
    step: Codes
    command: Codes
    row: Codes
    x: Codes


class WindowChannel:
    """Like `Channel`, but an update is a sample, and a load sets the prior."""

    def __init__(self, core: Core) -> None:
        assert core.window is not None
        self.core, self._length = core, core.window
        self.longest_run = max(longest_run(core) // 3, 1)
        self._samples = np.zeros((core.window, core.columns, core.parts), np.int64)
        self._prior = Factor.zero(core)
        self._prior_rows: dict[int, Codes] = {}
        self._restart(stale=False)

    def advance(self, command: Codes, index: Codes, x: Codes) -> Outcome:
        """Carry out at least the first of these commands, none of which is a solve or invalid."""
        alike = int(np.append(command != command[0], True).argmax())
        if command[0] == Command.UPDATE:
            return self._slide(x[:alike])
        if command[0] == Command.READ:
            run = sweep(self.core, self._live, command[:alike], index[:alike], x[:alike])
            status = np.full(alike, Status.STALE if self._stale else Status.OK)
            return Outcome(status, run.column, run.answer)

        run = sweep(self.core, self._prior, command[:1], index[:1], x[:1])
        if run.status[0] == Status.OK:
            self._prior = run.factor_after(0)
            loaded = self._prior_rows | {int(index[0]): x[0].copy()}
            self._prior_rows = loaded if command[0] == Command.LOAD else {}
            self._restart(stale=False)
        return Outcome(run.status, run.column, run.answer)

    def _restart(self, *, stale: bool) -> None:
        self._live = self._shadow = self._prior
        self._phase, self._full, self._refusals, self._stale = 0, False, 0, stale

    def _slide(self, samples: Codes, *, expire_first: bool = True) -> Outcome:
        """Take samples up to and including the first that meets a refusal."""
        plan = self._plan(samples, expire_first)
        run = self._run(plan)
        faults = np.flatnonzero(run.status != Status.OK)
        if not len(faults):
            return self._keep(samples, plan, run, expire_first)

        fault = faults[np.lexsort((plan.step[faults], plan.sample[faults]))[0]]
        done = int(plan.sample[fault])
        kept = [self._keep(samples[:done], plan, run, expire_first)] if done else []
        if plan.step[fault] == _Step.EXPIRE:
            return Outcome.join(*kept, self._slide(samples[done : done + 1], expire_first=False))
        self._refusals += 1
        if self._refusals == jam_limit(self.core):
            self._restart(stale=True)
        refusal = Outcome.of_refusal(self.core, int(run.status[fault]), int(run.column[fault]))
        return Outcome.join(*kept, refusal)

    def _plan(self, samples: Codes, expire_first: bool) -> _Plan:
        sample = np.arange(len(samples))
        life, phase = np.divmod(self._phase + sample, self._length)
        # The sample that completes the shadow need not touch the live factor, which it replaces.
        live = phase != self._length - 1
        expires = live & ((life > 0) | self._full) & ((sample > 0) | expire_first)
        expired = np.concatenate([self._samples[: len(samples)], samples])[: len(samples)]
        if self.core.forget != 1:
            weighted = expired.astype(object) * expiry_weight(self.core)
            expired = rounded(weighted, self.core.width - 1).astype(np.int64)

        begins = [(Command.CLEAR, 0, samples[0])]
        begins += [(Command.LOAD, row, x) for row, x in self._prior_rows.items()]
        groups = [
            (live, 0, _Step.UPDATE, Command.UPDATE, 0, samples),
            (expires, 0, _Step.EXPIRE, Command.DOWNDATE, 0, expired),
            *((phase == 0, 1, _Step.BEGIN_SHADOW, *begin) for begin in begins),
            (sample >= 0, 1, _Step.UPDATE_SHADOW, Command.UPDATE, 0, samples),
        ]
        parts = [
            (
                life[chosen] + lives_ahead,
                sample[chosen],
                *(np.full(chosen.sum(), constant) for constant in constants),
                np.broadcast_to(x, samples.shape)[chosen],
            )
            for chosen, lives_ahead, *constants, x in groups
        ]
        plan = _Plan(*(np.concatenate(field) for field in zip(*parts, strict=True)))
        order = np.lexsort((plan.step, plan.sample, plan.life))
        return _Plan(*(field[order] for field in plan))

    def _run(self, plan: _Plan) -> Sweep:
        """One sweep for the live factor, and one for the shadow and every later life."""
        split = int(np.count_nonzero(plan.life == 0))
        operations = plan.command, plan.row, plan.x
        later = sweep(self.core, self._shadow, *(field[split:] for field in operations))
        if not split:
            return later
        first = sweep(self.core, self._live, *(field[:split] for field in operations))

        def factor_after(time: int) -> Factor:
            return first.factor_after(time) if time < split else later.factor_after(time - split)

        parts = (Outcome(run.status, run.column, run.answer) for run in (first, later))
        return Sweep(*Outcome.join(*parts), factor_after)

    def _keep(self, samples: Codes, plan: _Plan, run: Sweep, expire_first: bool) -> Outcome:
        """Make the first `len(samples)` samples of the plan happen."""
        count = len(samples)

        def operation(step: _Step, otherwise: Codes) -> Codes:
            found, wanted = otherwise.copy(), (plan.step == step) & (plan.sample < count)
            found[plan.sample[wanted]] = np.flatnonzero(wanted)
            return found

        shadow = operation(_Step.UPDATE_SHADOW, np.zeros(count, np.intp))
        answering = operation(_Step.UPDATE, shadow)
        self._shadow = run.factor_after(shadow[-1])
        self._live = run.factor_after(operation(_Step.EXPIRE, answering)[-1])

        swapped = self._phase + np.arange(1, count + 1) >= self._length
        stale = ~swapped & (self._stale or not expire_first)
        self._stale, self._full = bool(stale[-1]), self._full or bool(swapped[-1])
        self._phase, self._refusals = (self._phase + count) % self._length, 0
        self._samples = np.concatenate([self._samples, samples])[-self._length :]
        status = np.where(stale, Status.STALE, Status.OK)
        return Outcome(status, np.zeros(count, np.intp), run.answer[answering])
