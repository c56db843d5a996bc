"""The integer model of the linear array. `spec.linear` describes its packets."""

import numpy as np
from numpy.typing import NDArray

from ...spec import Command, Core, Requests, Responses, Status
from ...spec.action import Action
from ...spec.linear import OPENERS, packet
from ..cells.choice import family_of
from ..cells.family import Codes

_PROBLEMS_AT_ONCE = 256  # bounds memory


class LinearModel:
    """Answers as the hardware does, bit for bit. A problem may span several calls of `run`."""

    def __init__(self, core: Core) -> None:
        self._core, self._family = core, family_of(core)
        self._packets = {opener: np.array(packet(core, opener)) for opener in OPENERS}
        self.reset()

    def reset(self) -> None:
        self._unfinished = Requests.of(self._core, 0)[:0]

    def run(self, requests: Requests) -> Responses:
        answered = len(self._unfinished)
        requests = Requests.join([self._unfinished, requests])
        status = np.full(len(requests), Status.BAD_COMMAND, np.uint8)
        column, channel = np.zeros_like(status), np.zeros_like(status)
        responses = Responses(status, column, channel, np.zeros_like(requests.lanes))
        self.reset()
        for opener, beats in self._packets.items():
            starts = np.flatnonzero(requests.command == opener)
            for first in range(0, len(starts), _PROBLEMS_AT_ONCE):
                where = starts[first : first + _PROBLEMS_AT_ONCE, None] + np.arange(len(beats))
                self._answer(opener, where, requests, responses)
        return responses[answered:]

    def _answer(
        self, opener: Command, where: NDArray, requests: Requests, responses: Responses
    ) -> None:
        """Fill in the responses to the packets that should lie at `where`, a row for each."""
        sent = requests[np.minimum(where, len(requests) - 1)]
        commands, indices = self._packets[opener].T
        expected = (sent.command == commands) & (sent.index == indices) & (where < len(requests))
        expected[:, 0] = True
        in_turn = np.logical_and.accumulate(expected, axis=1)
        if where[-1, -1] >= len(requests) and in_turn[-1].sum() == len(requests) - where[-1, 0]:
            self._unfinished = requests[where[-1, 0] :]

        # No response depends on a later request, so what follows a broken packet does no harm.
        status, column = np.zeros(where.shape, np.uint8), np.zeros(where.shape, np.uint8)
        lanes = np.zeros_like(sent.lanes)
        substitutes = opener == Command.DOWNDATE and self._family.downdater
        solve = self._downdate if substitutes else self._rotate
        solve(opener, sent.lanes, status[:, 1:], column[:, 1:], lanes[:, 1:])

        failed = np.logical_or.accumulate(status != Status.OK, axis=1)
        first_failure = np.arange(len(where))[:, None], failed.argmax(axis=1)[:, None]
        lanes[failed] = 0
        responses.status[where[in_turn]] = (failed * status[first_failure])[in_turn]
        responses.column[where[in_turn]] = (failed * column[first_failure])[in_turn]
        responses.lanes[where[in_turn]] = lanes[in_turn]

    def _downdate(
        self, _: Command, sent: Codes, status: NDArray, column: NDArray, lanes: Codes
    ) -> None:
        assert self._family.downdater
        for problem, (x, *rows) in enumerate(sent.tolist()):
            for beat, answer in enumerate(self._family.downdater(x, rows)):
                status[problem, beat], column[problem, beat], lanes[problem, beat] = answer

    def _rotate(
        self, opener: Command, sent: Codes, status: NDArray, column: NDArray, lanes: Codes
    ) -> None:
        """For each row of R, the cells load it, rotate x against it, and read it."""
        core, family, count, parts = self._core, self._family, len(sent), self._core.parts
        entries = sent.reshape(count, core.n + 1, core.n, parts)
        x, overflow = entries[:, 0], np.zeros((count, core.n), bool)
        actions = np.tile([Action.LOAD, Action[opener.name], Action.READ], count)
        load, rotate, read = (slice(beat, None, 3) for beat in range(3))

        for k in range(core.n):
            beats = np.stack([entries[:, 1 + k, k:], x, np.zeros_like(x)], axis=1)
            beats = beats.reshape(3 * count, -1, parts)
            above = family.intake(
                None, actions == Action.UPDATE, actions == Action.LOAD, beats
            ).below
            above.overflow[rotate] = overflow
            run = family.row(family.zero(core.n - k), actions, above)
            loaded = run.status[load]
            status[:, k] = np.where(loaded != Status.OK, loaded, run.status[rotate])
            column[:, k] = k
            row = np.concatenate([run.answer[read, None], run.below.x[read]], axis=1)
            lanes[:, k, k * parts :] = row.reshape(count, -1)
            x, overflow = run.below.x[rotate], run.below.overflow[load] | run.below.overflow[rotate]
