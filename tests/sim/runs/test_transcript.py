import numpy as np
import pytest

from cholarray.sim.runs.transcript import Transcript
from cholarray.spec import Responses

LANES = 4096  # so that a block is 16 responses


def responses(count):
    rng = np.random.default_rng(count)
    heads = rng.integers(0, 256, (3, count)).astype(np.uint8)
    return Responses(*heads, rng.integers(-(2**63), 2**63, (count, LANES)))


def cut(whole, size):
    return Transcript(LANES, (whole[i : i + size] for i in range(0, len(whole), size)))


@pytest.mark.parametrize("count", [1, 16, 17, 48, 50])
@pytest.mark.parametrize("size", [1, 7, 16, 40])
def test_blocks_hold_the_run_and_line_up_however_it_was_cut(count, size):
    whole = responses(count)
    transcript = cut(whole, size)
    assert len(transcript) == count
    assert transcript.whole() == whole
    assert list(transcript.blocks()) == list(cut(whole, count).blocks())
    chosen = np.arange(count) % 3 == 0
    assert (transcript.select(chosen, first_lane=9).lanes == whole.lanes[chosen, 9:]).all()
