"""The host's end of the serial link: a programmed board in place of a simulator."""

import contextlib
import errno
import math
import os
import time
from collections.abc import Callable, Iterator

import serial

from ..spec import InputError, Requests, Responses, ToolError, link
from ..spec.link import BAUD, Description, Frame, Kind

TIMEOUT = 5.0

_POLL_SECONDS = 0.02
_BRIDGE_SECONDS = 0.05  # a USB bridge may hold bytes back for 16 ms
_BACKOFF = 1.5
_MAX_FRAME_BYTES = 1 << 14  # past any stuffed frame; bounds what a babbling device can cost
_MAX_BAUD = 100_000_000


@contextlib.contextmanager
def connect(port: str, *, baud: int = BAUD, timeout: float = TIMEOUT) -> Iterator["Connection"]:
    """Open a session with the board on a serial port, which resets its core.

    A frame is repeated until it is answered, for at most `timeout` seconds. Raises InputError if
    the port cannot be opened, and ToolError if the board fails.
    """
    if not 0 < baud <= _MAX_BAUD:
        raise InputError(f"baud must be from 1 to {_MAX_BAUD:,}, not {baud}")
    if not 0 < timeout < math.inf:
        raise InputError(f"timeout must be a positive number of seconds, not {timeout}")
    try:
        line = serial.Serial(
            port, baud, timeout=_POLL_SECONDS, write_timeout=min(timeout, 60), exclusive=True
        )
    except (OSError, ValueError) as error:
        raise InputError(f"cannot open {port}: {_why_not_open(error)}") from None
    with line:
        yield Connection(line, timeout)


class Connection:
    """A session with a board. `core` is what the board says it holds.

    `repeats` counts the frames that had to be sent again. An `outdated` board works, but its low
    bits are not those of `golden.IntegerModel`.
    """

    def __init__(self, line: serial.Serial, timeout: float) -> None:
        self._line, self._timeout = line, timeout
        self._received = b""
        self._sequence = 0
        self._interrupted = False
        self.repeats = 0
        reply = self._ask(Frame(Kind.HELLO, self._sequence), Kind.DESCRIPTION)
        if reply is None:
            raise ToolError(
                f"no board answers on {line.port} after {timeout:g} s; check the port, and that "
                f"the board holds a bitstream from `cholarray synth --board`, at {line.baudrate:,} "
                "baud"
            )
        description = Description.decode(reply)
        self.core, self._rows_per_frame = description.core, description.rows_per_frame
        self.outdated = description.version < link.VERSION

    def exchange(
        self, requests: Requests, progress: Callable[[int, int], object] | None = None
    ) -> Responses:
        """Apply each request exactly once. The core keeps its state from call to call.

        `progress` is called with the responses so far and their total.
        """
        if self._interrupted:
            raise ToolError("an earlier exchange broke off with rows in doubt; connect again")
        payload = link.pack_requests(self.core, requests)
        row_bytes = link.row_bytes(self.core)
        step = self._rows_per_frame * row_bytes
        answers = bytearray()
        self._interrupted = True
        for start in range(0, len(payload), step):
            rows = payload[start : start + step]
            self._sequence = (self._sequence + 1) % (1 << link.SEQUENCE_BITS)
            reply = self._ask(Frame(Kind.REQUESTS, self._sequence, rows), Kind.RESPONSES)
            if reply is None or len(reply) != len(rows):
                raise ToolError(
                    f"the board on {self._line.port} gave no valid answer for {self._timeout:g} s, "
                    f"after {start // row_bytes:,} of {len(requests):,} requests; check its cable "
                    "and power, and run again"
                )
            answers += reply
            if progress:
                progress(len(answers) // row_bytes, len(requests))
        self._interrupted = False
        return link.unpack_responses(self.core, bytes(answers))

    def _ask(self, frame: Frame, wanted: Kind) -> bytes | None:
        """The payload of the reply, or None if none comes in time."""
        encoded = frame.encode()
        # The reply is about as long as the frame, and a byte is ten bits.
        patience = _BRIDGE_SECONDS + 3 * len(encoded) * 10 / self._line.baudrate
        deadline = time.monotonic() + patience + self._timeout
        try:
            while True:
                self._line.write(encoded)
                for reply in self._replies(min(deadline, time.monotonic() + patience)):
                    # Any other is a late second answer to a frame that was repeated.
                    if (reply.kind, reply.sequence) == (wanted, frame.sequence):
                        return reply.payload
                    if reply.kind == Kind.OUT_OF_STEP and frame.kind == Kind.REQUESTS:
                        raise ToolError(
                            f"the board on {self._line.port} has lost this session and its "
                            "factor, as after a reset or a power cut; run again"
                        )
                if time.monotonic() >= deadline:
                    return None
                self.repeats += 1
                patience *= _BACKOFF
        except serial.SerialTimeoutException:
            return None
        except OSError as error:
            raise ToolError(
                f"lost the port {self._line.port} ({error}); check the cable, and run again"
            ) from None

    def _replies(self, until: float) -> Iterator[Frame]:
        while time.monotonic() < until:
            self._received += self._line.read(self._line.in_waiting or 1)
            *complete, rest = self._received.split(bytes([link.FLAG]))
            self._received = rest[-_MAX_FRAME_BYTES:]
            yield from filter(None, map(Frame.decode, complete))


def _why_not_open(error: Exception) -> str:
    match getattr(error, "errno", None):
        case errno.ENOENT:
            return "no such port; `python -m serial.tools.list_ports` lists those present"
        case errno.EACCES:
            return "permission denied; on Linux, join the group that owns it (often dialout)"
        case errno.EAGAIN | errno.EBUSY:
            return "another program has it; close that first"
        case int(number):
            return f"{os.strerror(number).lower()}; name a serial port, like /dev/ttyUSB0 or COM3"
        case _:
            return f"{error}; name a serial port that is free, like /dev/ttyUSB0 or COM3"
