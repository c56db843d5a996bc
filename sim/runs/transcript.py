"""The responses of a long run, in next to no memory."""

import pickle
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...spec import Responses

_BLOCK_LANES = 1 << 16


class Transcript:
    """Keeps responses in compressed blocks, since most of a row's response is zero.

    The blocks of two transcripts of one core line up, however their batches were cut.
    """

    def __init__(self, lanes: int, batches: Iterable[Responses]) -> None:
        self._size, self._length = _BLOCK_LANES // lanes, 0
        self._packed: list[bytes] = []
        pending: list[Responses] = []
        for batch in batches:
            pending.append(batch)
            self._length += len(batch)
            while self._length > self._size * (len(self._packed) + 1):
                joined = Responses.join(pending) if len(pending) > 1 else pending[0]
                self._keep(joined[: self._size])
                pending = [joined[self._size :]]
        self._keep(Responses.join(pending))

    def _keep(self, block: Responses) -> None:
        self._packed.append(zlib.compress(pickle.dumps(block), level=1))

    def __len__(self) -> int:
        return self._length

    def blocks(self) -> Iterator[tuple[slice, Responses]]:
        """The whole run in parts, each with its place."""
        for number, packed in enumerate(self._packed):
            start = number * self._size
            yield slice(start, start + self._size), pickle.loads(zlib.decompress(packed))

    def whole(self) -> Responses:
        return Responses.join(block for _, block in self.blocks())

    def select(self, chosen: NDArray[np.bool_], first_lane: int = 0) -> Responses:
        parts = (block[chosen[span]] for span, block in self.blocks())
        return Responses.join(replace(p, lanes=p.lanes[:, first_lane:].copy()) for p in parts)
