"""How requests and responses lie on the AXI4-Stream wires."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .core import Core
from .protocol import Batch, Requests, Responses


@dataclass(frozen=True, eq=False)
class Beats(Batch):
    """Transfers in either direction. `tdata` has a row of bytes for each, lowest first."""

    tdata: NDArray[np.uint8]
    tuser: NDArray[np.uint16]
    tid: NDArray[np.uint8]
    tlast: NDArray[np.bool_]


@dataclass(frozen=True)
class Bus:
    """The wires of a core's two streams, which are alike but for the lanes of narrow samples."""

    core: Core

    @property
    def lanes(self) -> int:
        return self.core.bus_lanes or self.core.lanes

    @property
    def beats_per_row(self) -> int:
        return -(-self.core.lanes // self.lanes)

    @property
    def payload(self) -> dict[str, int]:
        """The widths of the signals that carry a response, where present."""
        widths = {"tdata": self.lanes * self.core.lane_bits, "tuser": 16}
        if self.core.channels > 1:
            widths["tid"] = (self.core.channels - 1).bit_length()
        if self.core.bus_lanes is not None:
            widths["tlast"] = 1
        return widths

    @property
    def request_lane_bits(self) -> int:
        return (self.core.sample_format.width + 7) // 8 * 8

    @property
    def request_payload(self) -> dict[str, int]:
        return self.payload | {"tdata": self.lanes * self.request_lane_bits}

    def pack(self, batch: Requests | Responses) -> Beats:
        """Every beat of a row carries its `tuser` and `tid`. Spare lanes are zero."""
        low, high, lane_bits = (
            (batch.command, batch.index, self.request_lane_bits)
            if isinstance(batch, Requests)
            else (batch.status, batch.column, self.core.lane_bits)
        )
        rows, beats, lane_bytes = len(batch), self.beats_per_row, lane_bits // 8
        lanes = np.zeros((rows, beats * self.lanes), "<i8")
        lanes[:, : self.core.lanes] = batch.lanes
        octets = lanes.view(np.uint8).reshape(rows * beats, self.lanes, 8)[:, :, :lane_bytes]
        return Beats(
            tdata=octets.reshape(rows * beats, self.lanes * lane_bytes),
            tuser=np.repeat(low | high.astype(np.uint16) << 8, beats).astype(np.uint16),
            tid=np.repeat(batch.channel, beats),
            tlast=np.tile(np.arange(beats) == beats - 1, rows),
        )

    def unpack(self, beats: Beats) -> Responses:
        """Whole rows of output beats. Lanes are read at full width, so bad padding shows."""
        step, lane_bytes = self.beats_per_row, self.core.lane_bits // 8
        rows = len(beats) // step
        octets = np.zeros((rows, step * self.lanes, 8), np.uint8)
        octets[:, :, 8 - lane_bytes :] = beats.tdata.reshape(rows, step * self.lanes, lane_bytes)
        lanes = octets.view("<i8")[:, : self.core.lanes, 0] >> (64 - self.core.lane_bits)
        last = beats[step - 1 :: step]
        status, column = (last.tuser & 0xFF).astype(np.uint8), (last.tuser >> 8).astype(np.uint8)
        return Responses(status, column, last.tid, lanes)
