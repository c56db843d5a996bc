import numpy as np
import pytest

from cholarray import sim
from cholarray.sim.runs.dataset import Dataset
from cholarray.spec import Core, InputError

TWO = Core(n=2)


@pytest.mark.parametrize(
    ("rows", "core", "options", "message"),
    [
        ([[1, 2], [3, np.nan]], TWO, {}, "row 1, column 1: nan is not finite"),
        ([[-np.inf, 2]], TWO, {}, "row 0, column 0: -inf"),
        ([[1e200, 2]], TWO, {}, "past the limit"),
        ([[1e-200, 0]], TWO, {}, "below the limit"),
        ([[1, 2], [3]], TWO, {}, "rectangular"),
        ([], TWO, {}, "must be a matrix"),
        (np.ma.array([[1, 2]], mask=[[0, 1]]), TWO, {}, "masked"),
        ([[1, 2, 3]], TWO, {}, "3 columns, but a core with n = 2"),
        ([[1, 2j]], TWO, {}, "complex"),
        ([[1, 2], [1, 40]], Core(n=2, frac=12), {}, "row 1, column 1: 40 is outside.*frac to 11"),
        ([[1, 2]], Core(n=2, frac=12), {"loading": 1e4}, "initial factor, row 0, column 0"),
        ([[1, 2]], TWO, {"op": 0}, "op is 0"),
        ([[1, 2]], TWO, {"op": [1, 1]}, "each of the 1 rows"),
        ([[1, 2]], Core(n=2, window=4), {"op": -1}, "downdates by itself"),
        ([[1, 2]], Core(n=2, channels=2), {"channel": 0.5}, "whole number from 0 to 1"),
        ([[1, 2]], TWO, {"initial": [[2, 0], [1, 1]]}, "lower triangular.*transpose it"),
        ([[1, 2]], TWO, {"initial": [[2, 1], [1, 1]]}, "not upper triangular: row 1, column 0"),
        ([[1, 2]], TWO, {"initial": np.eye(3)}, "3 × 3, but these rows need 2 × 2"),
        ([[1, 2]], TWO, {"initial": [np.eye(2)] * 2}, "2 initial factors"),
        ([[1, 2]], TWO, {"initial": np.eye(2), "loading": 1}, "only one"),
        ([[1, 2]], TWO, {"loading": -1}, "loading must be"),
        ([[1, 2]], TWO, {"every": 0}, "every must be"),
        ([[1, 2]], TWO, {"downdates": [[1, 2, 3]]}, "same columns"),
        ([[1, 2]], TWO, {"downdates": [[1, 2]], "op": 1}, "not both"),
    ],
)
def test_bad_data_is_refused_before_any_simulation(rows, core, options, message):
    with pytest.raises(InputError, match=message):
        sim.simulate(rows, core, **options)


def test_a_full_qr_factor_gives_the_residual_norms():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(9, 4)) + 1j * rng.normal(size=(9, 4))
    factor = np.linalg.qr(data, mode="r") * np.exp(1j * np.arange(4))[:, None]
    before = factor.copy()
    (state,) = Dataset.of(Core(n=2, rhs=2, complex=True), data, initial=factor).initial
    assert np.array_equal(factor, before)
    assert np.allclose(state[2, 2:] ** 2, np.linalg.lstsq(data[:, :2], data[:, 2:])[1])
    assert np.allclose(state[:2, :2].conj().T @ state[:2], data[:, :2].conj().T @ data)
    assert (np.angle(np.diagonal(state)) == 0).all()
