import tracemalloc

import numpy as np
import pytest

from cholarray.sim.formats.preparation import prepare
from cholarray.sim.runs.dataset import Dataset
from cholarray.spec import Core


@pytest.mark.parametrize("array", ["triangular", "linear"])
@pytest.mark.parametrize("field", ["status", "column", "channel", "lanes"])
def test_one_wrong_bit_anywhere_is_a_mismatch(array, field):
    core = Core(array=array, n=2)
    prepared = prepare(Dataset.of(core, [[1, 2], [3, 5]], loading=1), core)
    assert prepared.predict().bit_exact
    for i in range(len(prepared.requests)):
        responses = prepared.series.expected.whole()
        getattr(responses, field)[i] ^= 1
        result = prepared.interpret(responses, source="a faulty core")
        assert not result.bit_exact
        assert f"request {i} " in result.mismatch


def test_a_long_run_takes_less_memory_than_its_rows_again():
    def peak(rows):
        core = Core(n=4)
        tracemalloc.start()
        try:
            prepare(Dataset.of(core, rows), core).predict()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    rows = np.random.default_rng(0).normal(size=(240_000, 4))
    assert peak(rows) - peak(rows[:40_000]) < rows[40_000:].nbytes


def test_the_result_is_read_from_the_responses_and_not_from_the_model():
    core = Core(n=1, frac=4)
    prepared = prepare(Dataset.of(core, [[3], [4]]), core)
    responses = prepared.series.expected.whole()
    responses.lanes[-1] += 16
    result = prepared.interpret(responses, source="a faulty core")
    assert np.array_equal(result.factor, [[6]])
    assert result.residual == pytest.approx(11 / 36)
