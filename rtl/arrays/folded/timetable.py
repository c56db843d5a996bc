"""When a fold does each of its rows, so that operations which enter a frame apart never collide.

Every clock of a frame belongs to one row. A row must wait a round for the one above it, so in
between come the rows of other operations, and an operation takes several frames to get through.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

_TRIES = 400


def timetable(beats: Sequence[int], frame: int, round_: int) -> tuple[int, ...]:
    """The clock of each row's first beat, counted from the first row's."""
    # Rows are laid round the frame at an even pace, and then closed up in that order. Too quick a
    # pace makes a row miss its turn, and too slow a one wastes clocks, so many are tried.
    paces = np.linspace(round_, 2 * round_ + max(beats), _TRIES).tolist()
    orders = {tuple(range(len(beats))), *(_order(beats, frame, pace) for pace in paces)}
    return min((_starts(beats, frame, round_, order) for order in orders), key=lambda t: t[::-1])


def _order(beats: Sequence[int], frame: int, pace: float) -> tuple[int, ...]:
    ideal = [0, *accumulate(max(pace, length) for length in beats)]
    return tuple(sorted(range(len(beats)), key=lambda row: ideal[row] % frame))


def _starts(beats: Sequence[int], frame: int, round_: int, order: Sequence[int]) -> tuple[int, ...]:
    slots = dict(zip(order, accumulate((beats[row] for row in order), initial=0), strict=False))
    starts = [0]
    for row in range(1, len(beats)):
        earliest = starts[-1] + round_
        starts.append(earliest + (slots[row] - earliest) % frame)
    return tuple(starts)
