"""The responses of a long run, in a few bytes each."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..spec import Responses

_BLOCK_LANES = 1 << 17


class Transcript:
    """Keeps only the lanes that are not zero, since a row's response has few or none."""

    def __init__(self, lanes: int, batches: Iterable[Responses]) -> None:
        heads, places, values, passed = [], [], [], 0
        for batch in batches:
            filled = np.flatnonzero(batch.lanes)
            heads.append(replace(batch, lanes=np.empty((len(batch), 0), np.int64)))
            places.append(filled + passed * lanes)
            values.append(batch.lanes.ravel()[filled])
            passed += len(batch)
        self._lanes, self._heads = lanes, Responses.join(heads)
        self._places, self._values = np.concatenate(places), np.concatenate(values)

    def __len__(self) -> int:
        return len(self._heads)

    def __getitem__(self, span: slice) -> Responses:
        start, stop, _ = span.indices(len(self))
        kept = slice(*np.searchsorted(self._places, [start * self._lanes, stop * self._lanes]))
        lanes = np.zeros((stop - start, self._lanes), np.int64)
        lanes.flat[self._places[kept] - start * self._lanes] = self._values[kept]
        return replace(self._heads[start:stop], lanes=lanes)

    def spans(self) -> Iterator[slice]:
        """The whole run, in parts that are small enough to expand."""
        step = _BLOCK_LANES // self._lanes
        return (slice(start, start + step) for start in range(0, len(self), step))

    def select(self, chosen: NDArray[np.bool_], first_lane: int = 0) -> Responses:
        parts = (self[span][chosen[span]] for span in self.spans())
        return Responses.join(replace(p, lanes=p.lanes[:, first_lane:].copy()) for p in parts)
