"""A board that speaks the released link, written from the manual. The integer model is its core."""

import struct
import zlib

import numpy as np
import tomli_w

from cholarray.golden import IntegerModel
from cholarray.spec import Requests
from tests.simulated_board import serial_port

HELLO, REQUESTS, DESCRIPTION, RESPONSES = 1, 2, 5, 6
_ROWS_PER_FRAME = 16
_KEYS = ("n", "width", "frac", "complex", "rhs", "channels", "forget", "weight_frac")


def released_board(core, version=2):
    """Its serial port's name, as a context. Version 2 has the frames of 1, and today's bits."""
    model, replies = IntegerModel(core), {}
    settings = {key: getattr(core, key) for key in _KEYS if getattr(core, key) is not None}
    toml = tomli_w.dumps({"format_version": 1, "core": settings})

    def answer(frame):
        body = frame[1:-1].replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")
        kind, sequence = divmod(body[0], 32)
        if kind == HELLO:
            model.reset()
            replies.clear()
            page = struct.pack("<BH", version, _ROWS_PER_FRAME) + toml.encode()
            return _frame(DESCRIPTION, sequence, page)
        if kind == REQUESTS and sequence not in replies:
            replies.clear()
            replies[sequence] = _frame(RESPONSES, sequence, _respond(model, body[1:-4]))
        return replies[sequence] if kind == REQUESTS else b""

    return serial_port(answer)


def _respond(model, payload):
    core = model.core
    assert core.width == 16, "lanes are read as 16-bit words"
    row = np.dtype([("header", np.uint8, 3), ("lanes", "<i2", (core.lanes,))])
    rows = np.frombuffer(payload, row).copy()
    command, index, channel = rows["header"].T
    got = model.run(Requests.of(core, command, rows["lanes"], index=index, channel=channel))
    rows["header"] = np.column_stack([got.status, got.column, got.channel])
    rows["lanes"] = got.lanes
    return rows.tobytes()


def _frame(kind, sequence, payload):
    body = bytes([kind * 32 + sequence]) + payload
    body += zlib.crc32(body).to_bytes(4, "little")
    return b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"
