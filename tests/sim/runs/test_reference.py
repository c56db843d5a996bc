"""The float64 reference means what the core does: at 40 bits the two agree at every row."""

import numpy as np
import pytest

from cholarray.spec import Core
from tests.sim.predict import predict

ROWS = np.random.default_rng(1).normal(size=(60, 2))


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("window", [None, 5])
@pytest.mark.parametrize("forget", [1, 0.8])
def test_with_a_prior_at_every_row(channels, window, forget):
    core = Core(n=2, width=40, channels=channels, window=window, forget=forget)
    result = predict(ROWS[:36], core, loading=2.0, every=1)
    assert result.snapshots.rows.tolist() == list(range(1, 37))
    assert result.snapshots.residual.max() < 1e-9


def test_downdates_do_not_forget_and_refused_rows_do_not_count():
    rows = np.concatenate([ROWS, 0.3 * ROWS[-2:], [[9, 9]], ROWS[:3]])
    op = [1] * len(ROWS) + [-1] * 3 + [1] * 3
    result = predict(rows, Core(n=2, width=40, forget=0.9), op=op, every=7)
    assert [refusal.row for refusal in result.refused] == [62]
    assert result.snapshots.residual.max() < 1e-9


def test_a_jammed_window_starts_afresh():
    rows = np.concatenate([[[6, 1]], [[7, 0]] * 16, 0.1 * ROWS[:9]])
    result = predict(rows, Core(n=2, width=40, frac=36, window=4), every=1)
    assert len(result.refused) == 16
    assert result.stale == [(0, 17, 19)]
    assert result.snapshots.residual.max() < 1e-8
