"""The integer model of the linear array. `spec.linear` describes its packets."""

import numpy as np
from numpy.typing import NDArray

from ..spec import Command, Core, Requests, Responses, Status
from ..spec.action import Action
from ..spec.linear import OPENERS, packet
from ..spec.linear_precision import LinpackPrecision
from ..spec.precision import Precision
from .arithmetic import Codes, code_type
from .cells import boundary, internal
from .linear_linpack import downdate_a, downdate_a_merged

_LINPACK = {"A": downdate_a, "A-merged": downdate_a_merged}
_PROBLEMS_AT_ONCE = 256  # the cells' model is quadratic in the loads of one run


class LinearModel:
    """Answers as the hardware does, bit for bit. A problem may span several calls of `run`."""

    def __init__(self, core: Core) -> None:
        self._core = core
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
        solve = self._linpack if self._substitutes(opener) else self._rotate
        solve(opener, sent.lanes, status[:, 1:], column[:, 1:], lanes[:, 1:])

        failed = np.logical_or.accumulate(status != Status.OK, axis=1)
        first_failure = np.arange(len(where))[:, None], failed.argmax(axis=1)[:, None]
        lanes[failed] = 0
        responses.status[where[in_turn]] = (failed * status[first_failure])[in_turn]
        responses.column[where[in_turn]] = (failed * column[first_failure])[in_turn]
        responses.lanes[where[in_turn]] = lanes[in_turn]

    def _substitutes(self, opener: Command) -> bool:
        return opener == Command.DOWNDATE and self._core.algorithm in _LINPACK

    def _linpack(
        self, _: Command, sent: Codes, status: NDArray, column: NDArray, lanes: Codes
    ) -> None:
        downdate, precision = _LINPACK[self._core.algorithm], LinpackPrecision.of(self._core)
        for problem, (x, *rows) in enumerate(sent.tolist()):
            for beat, answer in enumerate(downdate(precision, x, rows)):
                status[problem, beat], column[problem, beat], lanes[problem, beat] = answer

    def _rotate(
        self, opener: Command, sent: Codes, status: NDArray, column: NDArray, lanes: Codes
    ) -> None:
        """For each row of R, the cells load it and then rotate x against it."""
        core, precision = self._core, Precision.of(self._core)
        algorithm = "B" if core.algorithm == "B" else "C"
        count, parts, dtype = len(sent), core.parts, code_type(precision)
        entries = sent.reshape(count, core.n + 1, core.n, parts).astype(dtype)
        x, overflow = entries[:, 0], np.zeros((count, core.n), bool)
        actions = np.tile([Action.LOAD, Action[opener.name]], count)
        zeros = np.zeros(2 * count, dtype)

        for k in range(core.n):
            beats = np.stack([entries[:, 1 + k, k:], x], axis=1).reshape(2 * count, -1, parts)
            above = np.repeat(overflow[:, k], 2) & (actions != Action.LOAD)
            diagonal = boundary(precision, algorithm, zeros[:1], actions, beats[:, 0], above, zeros)
            loaded, rotated = diagonal.status[::2], diagonal.status[1::2]
            status[:, k] = np.where(loaded != Status.OK, loaded, rotated)
            column[:, k] = k
            lanes[:, k, k * parts] = diagonal.rotation.new.code(precision)[1::2]
            if k + 1 < core.n:
                empty = np.zeros_like(beats[0, 1:])
                rest = internal(precision, diagonal.rotation, empty, empty, beats[:, 1:])
                lanes[:, k, (k + 1) * parts :] = rest.entries[1::2].reshape(count, -1)
                overflow[:, k + 1 :] |= rest.overflow[::2] | rest.overflow[1::2]
                x = rest.x[1::2]
