import pickle

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from cholarray import golden
from cholarray.spec import InputError
from cholarray.spec.core import ALGORITHMS

each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
each_field = pytest.mark.parametrize("is_complex", [False, True])


def samples(rows, columns, is_complex=False):
    real, imaginary = np.random.default_rng(columns).normal(size=(2, rows, columns))
    return real + 1j * imaginary if is_complex else real


def cholesky(rows):
    return scipy.linalg.cholesky(rows.conj().T @ rows)


@each_field
@pytest.mark.parametrize("n", [1, 2, 7])
def test_updates_from_nothing_match_scipy(n, is_complex):
    rows = samples(20, n, is_complex)
    assert_allclose(golden.update(np.zeros((n, n)), rows), cholesky(rows), atol=1e-12)


@each_algorithm
@each_field
@pytest.mark.parametrize("n", [1, 2, 7])
def test_downdates_match_scipy(n, is_complex, algorithm):
    rows = samples(20, n, is_complex)
    result = golden.downdate(cholesky(rows), rows[:5], algorithm)
    assert_allclose(result, cholesky(rows[5:]), atol=1e-12)
    assert not result.diagonal().imag.any()


@each_algorithm
@each_field
def test_right_hand_sides_match_least_squares(is_complex, algorithm):
    rows = samples(30, 5, is_complex)
    factor = golden.modify(
        np.zeros((3, 5)), updates=rows, downdates=rows[:4], algorithm=algorithm, rhs=2
    )
    weights, squares, *_ = np.linalg.lstsq(rows[4:, :3], rows[4:, 3:])
    assert_allclose(golden.weights(factor, 2), weights, atol=1e-12)
    assert_allclose(factor[3], [0, 0, 0, *np.sqrt(squares)], atol=1e-12)


@each_algorithm
def test_an_exact_fit_is_not_refused(algorithm):
    rows = samples(30, 3)
    rows[:, 2] = rows[:, :2] @ [2, 3]
    factor = golden.update(np.zeros((3, 3)), rows, rhs=1)
    factor[2, 2] = 0
    factor = golden.downdate(factor, rows[:20], algorithm, rhs=1)
    assert factor[2, 2] == 0
    assert_allclose(golden.weights(factor), [[2], [3]])


def test_forgetting_weights_the_older_rows():
    rows = samples(12, 3)
    faded = rows * np.sqrt(0.9 ** np.arange(12))[::-1, None]
    assert_allclose(golden.update(np.zeros((3, 3)), rows, forget=0.9), cholesky(faded))


def test_modify_updates_before_it_downdates():
    assert_allclose(golden.modify([[1]], downdates=[2], updates=[2]), [[1]])


@each_algorithm
@pytest.mark.parametrize("dtype", [np.float32, np.complex64, np.float64])
def test_precision_follows_the_arguments_which_stay_as_they_were(dtype, algorithm):
    factor, x = np.array([[-5, 1], [0, 2]], dtype), np.array([3, 1], dtype)
    factor.flags.writeable = x.flags.writeable = False
    assert golden.modify(factor, updates=x, downdates=x, algorithm=algorithm).dtype == dtype


@each_algorithm
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
@pytest.mark.parametrize(
    ("factor", "x", "expected"),
    [
        ([[1]], [0.5], [[0.8660254]]),
        ([[-5, 1], [0, 2]], [3, 0], [[4, -1.25], [0, 1.8540496]]),
        ([[5j, -1j], [0, 2]], [3, 0], [[4, -1.25], [0, 1.8540496]]),
        ([[1, 0], [0, 0]], [0.5, 0], [[0.8660254, 0], [0, 0]]),
        ([[0, 0], [0, 1]], [0, 0.5], [[0, 0], [0, 0.8660254]]),
    ],
)
def test_known_downdates(factor, x, expected, scale, algorithm):
    result = golden.downdate(np.multiply(factor, scale), np.multiply(x, scale), algorithm)
    assert_allclose(result / scale, expected, atol=1e-7)


@each_algorithm
def test_singular_and_staying_so(algorithm):
    result = golden.modify(
        np.zeros((2, 2)), updates=[[1, 0], [1, 0]], downdates=[1, 0], algorithm=algorithm
    )
    assert_allclose(result, [[1, 0], [0, 0]])


def test_known_updates():
    assert_array_equal(golden.update(np.zeros((2, 2)), [0, 4]), [[0, 0], [0, 4]])
    expected = [[1.4142136, 0.7071068j], [0, 1.2247449]]
    assert_allclose(golden.update(np.eye(2), [1, 1j]), expected, atol=1e-7)


@each_algorithm
@pytest.mark.parametrize(
    ("diagonal", "x", "row", "column"),
    [
        ([1, 1], [0.6, 0.9], 0, 1),
        ([1, 1], [1, 0], 0, 0),
        ([1, 0], [0.5, 0.1], 0, 1),
        ([1, 1], [[0, 0.8], [0, 0.8]], 1, 1),
    ],
)
def test_a_failed_downdate_names_its_row_and_column(diagonal, x, row, column, algorithm):
    with pytest.raises(golden.NotPositiveDefinite, match=f"row {row} .* column {column}") as error:
        golden.downdate(np.diag(diagonal), x, algorithm)
    copy = pickle.loads(pickle.dumps(error.value))
    assert (copy.row, copy.column) == (row, column)


@pytest.mark.parametrize("is_complex", [False, True])
def test_queries_match_scipy(is_complex):
    rows, x = np.split(samples(24, 5, is_complex), [20])
    factor = golden.update(np.zeros((5, 5)), rows, rhs=1)
    r, weights = cholesky(rows[:, :4]), np.linalg.lstsq(rows[:, :4], rows[:, 4])[0]
    a = scipy.linalg.solve_triangular(r, x[:, :4].T, trans="T").T
    assert_allclose(golden.whiten(factor, x, rhs=1), np.c_[a, x[:, 4] - x[:, :4] @ weights])
    assert_allclose(golden.whiten(r, x[0, :4]), a[0])
    wanted = scipy.linalg.cho_solve((r, False), x[:, :4].T).T
    assert_allclose(golden.inverse(factor, x[:, :4], rhs=1), wanted)
    assert_allclose(golden.inverse(r, x[0, :4]), wanted[0])


def test_singular_factor_has_no_weights():
    with pytest.raises(np.linalg.LinAlgError, match="column 1"):
        golden.weights([[1, 2, 3], [0, 0, 1]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factor": [[2, 0], [1, 1]]}, "lower triangular; transpose it"),
        ({"factor": [[2, 1], [1, 1]]}, "not upper triangular: row 1, column 0"),
        ({"factor": [[1, np.inf], [0, 1]]}, "row 0, column 1 of the factor is inf"),
        ({"factor": [[1, 2, 3], [0, 1, 2]]}, "square"),
        ({"factor": [1, 2]}, "square"),
        ({"factor": [[1, 2], [1]]}, "same length"),
        ({"updates": [[1, 2], [np.nan, 1]]}, "row 1, column 0 of the rows is nan"),
        ({"updates": [[1], [2]]}, "transpose"),
        ({"downdates": [1, 2, 3]}, "3 entries but the factor has 2"),
        ({"updates": ["1", "2"]}, "numbers"),
        ({"updates": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"updates": np.zeros((1, 1, 2))}, "shape"),
        ({"algorithm": "D"}, "A, A-merged, B, C"),
        ({"forget": 0}, "forget"),
        ({"rhs": -1}, "rhs"),
        ({"rhs": 2}, "shape"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        golden.modify(**{"factor": np.eye(2), **arguments})
