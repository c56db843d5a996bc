"""The shifts by which a core scales the columns of its requests."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...spec import Core, Requests, Responses, Status
from ...spec.commands import shifted

_UNKNOWN = 255


def scaled(core: Core, run: Callable[[Requests], Responses], requests: Requests) -> Responses:
    """A request that a shift takes out of range is refused, and never reaches the factor."""
    shifts = np.repeat(core.shifts or 0, core.parts)
    moves = np.isin(requests.command, shifted(core)) & (requests.channel < core.channels)
    beyond = requests.lanes >> (core.width - 1 - shifts)
    lost = (beyond != 0) & (beyond != -1) & moves[:, None]
    refused = lost.any(axis=1)
    responses = run(
        replace(
            requests,
            command=np.where(refused, np.uint8(_UNKNOWN), requests.command),
            lanes=requests.lanes << shifts * (moves & ~refused)[:, None],
        )
    )
    responses.status[refused] = Status.OVERFLOW
    responses.column[refused] = lost[refused].argmax(axis=1) // core.parts
    return responses
