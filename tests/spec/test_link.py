import itertools

import numpy as np
import pytest

from cholarray.spec import Command, Core, InputError, Requests, ToolError, link
from cholarray.spec.link import Description, Frame, Kind


def test_the_bytes_of_version_1():
    """Boards in the field hold this format, so it cannot drift."""
    core = Core(n=2, width=12, channels=3)
    row = link.pack_requests(core, Requests.of(core, Command.LOAD, [126, -2], index=1, channel=2))
    assert Frame(Kind.REQUESTS, 3, row).encode() == bytes.fromhex(
        "7e 43 030102 7d5e00 feff 2e74996e 7e"
    )


def test_special_bytes_survive_in_any_order():
    for payload in itertools.product(b"\x7e\x7d\x5e\x5d", repeat=4):
        frame = Frame(Kind.RESPONSES, 31, bytes(payload))
        before, body, after = frame.encode().split(bytes([link.FLAG]))
        assert (before, Frame.decode(body), after) == (b"", frame, b"")


def test_every_flipped_bit_and_lost_byte_is_noticed():
    body = Frame(Kind.REQUESTS, 9, bytes(range(120, 130))).encode()[1:-1]
    for at in range(len(body)):
        assert Frame.decode(body[:at] + body[at + 1 :]) is None
        for bit in range(8):
            assert Frame.decode(body[:at] + bytes([body[at] ^ 1 << bit]) + body[at + 1 :]) is None
    assert Frame.decode(b"") is Frame.decode(bytes(4)) is None


@pytest.mark.parametrize("width", [8, 18, 64])
def test_responses_lie_as_requests_do(width):
    core = Core(n=3, width=width, channels=4, bus_lanes=2)
    lanes = np.array([[core.format.min_code, -1, core.format.max_code], [0, 1, 2]])
    payload = link.pack_requests(core, Requests.of(core, [1, 2], lanes, index=200, channel=[3, 0]))
    assert len(payload) == 2 * link.row_bytes(core)
    responses = link.unpack_responses(core, payload)
    assert responses.status.tolist() == [1, 2]
    assert responses.column.tolist() == [200, 200]
    assert responses.channel.tolist() == [3, 0]
    assert np.array_equal(responses.lanes, lanes)


def test_requests_that_the_board_would_misread_are_refused():
    core = Core(channels=4)
    with pytest.raises(InputError, match="channel 4 does not exist"):
        link.pack_requests(core, Requests.of(core, Command.CLEAR, channel=4))
    with pytest.raises(InputError, match="takes 4 lanes, not 2"):
        link.pack_requests(core, Requests.of(Core(n=2), Command.CLEAR))


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "unpack"),
        (b"\x03" + Description(Core(), 5).encode()[1:], "version 3 of the link"),
        (Description(Core(), 0).encode(), "no room"),
        (Description(Core(), 5).encode() + b"colour = 1", "unknown key"),
    ],
)
def test_a_strange_description_is_the_board_s_fault(payload, cause):
    with pytest.raises(ToolError, match=f"{cause}.*build its bitstream"):
        Description.decode(payload)
