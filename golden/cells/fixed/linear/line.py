"""The model of the line of processors."""

import numpy as np

from .....spec import Action, Command, Core, Status
from .....spec.linear_precision import LinpackPrecision
from ...family import Codes, Family
from .linpack import downdate_a, downdate_a_merged

_Answers = tuple[Codes, Codes, Codes]


def problems(core: Core, family: Family, opener: Command, sent: Codes) -> _Answers:
    status, column = np.zeros((2, len(sent), sent.shape[1] - 1), np.uint8)
    lanes = np.zeros_like(sent[:, 1:])
    linpack = {"A": downdate_a, "A-merged": downdate_a_merged}.get(core.algorithm)
    if linpack and opener == Command.DOWNDATE:
        for problem, (x, *rows) in enumerate(sent.tolist()):
            for beat, answer in enumerate(linpack(LinpackPrecision.of(core), x, rows)):
                status[problem, beat], column[problem, beat], lanes[problem, beat] = answer
    else:
        _rotate(core, family, opener, sent, (status, column, lanes))
    return status, column, lanes


def _rotate(core: Core, family: Family, opener: Command, sent: Codes, answers: _Answers) -> None:
    """For each row of R, the cells load it, rotate x against it, and read it."""
    count, parts = len(sent), core.parts
    status, column, lanes = answers
    entries = sent.reshape(count, core.n + 1, core.n, parts)
    x, overflow = entries[:, 0], np.zeros((count, core.n), bool)
    actions = np.tile([Action.LOAD, Action[opener.name], Action.READ], count)
    load, rotate, read = (slice(beat, None, 3) for beat in range(3))

    for k in range(core.n):
        beats = np.stack([entries[:, 1 + k, k:], x, np.zeros_like(x)], axis=1)
        beats = beats.reshape(3 * count, -1, parts)
        above = family.intake(None, actions == Action.UPDATE, actions == Action.LOAD, beats).below
        above.overflow[rotate] = overflow
        run = family.row(family.zero(core.n - k), actions, above)
        loaded = run.status[load]
        status[:, k] = np.where(loaded != Status.OK, loaded, run.status[rotate])
        column[:, k] = k
        row = np.concatenate([run.answer[read, None], run.below.x[read]], axis=1)
        lanes[:, k, k * parts :] = row.reshape(count, -1)
        x, overflow = run.below.x[rotate], run.below.overflow[load] | run.below.overflow[rotate]
