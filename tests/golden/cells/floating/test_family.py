"""The model of the root-free cells, against NumPy and against what a user may count on."""

import numpy as np
import pytest

from benchmarks.accuracy import worst_residual
from cholarray import golden
from cholarray.spec import Command, Core, Requests, Status, answers
from tests.sim.predict import modelled

UPDATE, DOWNDATE, READ, LOAD = list(Command)[:4]


def sent(core, command, rows, **options):
    lanes = np.atleast_2d(np.array(rows, complex if core.complex else float)).view(float)
    return Requests.of(core, command, core.format.encode(lanes), **options)


def run(core, *batches):
    """The responses to those batches, and the factor after them."""
    rows = core.n + bool(core.rhs)
    requests = Requests.join([*batches, Requests.of(core, READ, index=np.arange(rows))])
    responses = golden.IntegerModel(core).run(requests)
    factor = core.format.decode(responses.lanes[-rows:])
    return responses[:-rows], factor.view(complex) if core.complex else factor


def loaded(core, factor):
    return sent(core, LOAD, factor, index=np.arange(len(factor)))


@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128"])
@pytest.mark.parametrize("algorithm", ["B", "C"])
@pytest.mark.parametrize("forget", [1, 0.95])
def test_it_equals_the_root_free_forms_in_numpy(dtype, algorithm, forget):
    rng, real = np.random.default_rng(0), np.finfo(dtype).dtype.name
    core = Core(n=4, rhs=2, float=real, complex=real != dtype, algorithm=algorithm, forget=forget)
    rows = rng.normal(size=(40, core.lanes)).astype(real).view(dtype) * np.float32(
        1e3
    ) ** np.arange(-3, 3, dtype=real)
    start = golden.update(np.zeros((5, 6), dtype), rows[:3], rhs=2)
    removed = rows[-3:] / 2
    wanted = golden.modify(
        start,
        updates=rows[3:],
        downdates=removed,
        algorithm=algorithm,
        rhs=2,
        forget=forget,
        root_free=True,
    )
    responses, factor = run(
        core, loaded(core, start), sent(core, UPDATE, rows[3:]), sent(core, DOWNDATE, removed)
    )
    assert wanted.dtype == dtype
    assert not responses.status.any()
    assert np.array_equal(factor, wanted)


@pytest.mark.parametrize(
    ("n", "name"), [(1, "float16"), (4, "e8m17"), (4, "float32"), (16, "float32")]
)
def test_one_operation_keeps_the_residual_bound(n, name):
    for operation in ((UPDATE, False), (DOWNDATE, False), (DOWNDATE, True)):
        assert worst_residual(Core(n=n, float=name), *operation, trials=100 // n + 20) <= 10


def test_algorithm_b_breaks_that_bound_near_singularity():
    assert worst_residual(Core(n=2, float="float32", algorithm="B"), DOWNDATE, True, 500) > 10


@pytest.mark.parametrize("options", [{}, {"window": 6, "forget": 0.9}, {"queries": True}], ids=str)
def test_a_power_of_two_changes_nothing_but_its_columns_scale(options):
    rng, core = np.random.default_rng(1), Core(n=3, rhs=1, float="float32", **options)
    rows, scale = rng.normal(size=(60, 4)), np.exp2([100, -100, 0, 10])
    rows[:20, 2] = rows[:20, 0] - rows[:20, 1]
    command = rng.choice([UPDATE, UPDATE, UPDATE, DOWNDATE, Command.SOLVE], len(rows))
    (plain, factor), (scaled, scaled_factor) = (
        run(core, sent(core, command, each)) for each in (rows, rows * scale)
    )
    assert {Status.OK, Status.INDEFINITE} <= set(plain.status[command == Command.SOLVE])
    assert np.array_equal([plain.status, plain.column], [scaled.status, scaled.column])
    assert np.array_equal(factor * scale, scaled_factor)
    units = np.where((command == Command.SOLVE)[:, None], scale[-1] / scale, scale)
    assert np.array_equal(core.format.decode(plain.lanes) * units, core.format.decode(scaled.lanes))


@pytest.mark.parametrize("command", [UPDATE, DOWNDATE, LOAD, Command.WHITEN, Command.INVERSE])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("column", [0, 2])
def test_what_is_no_number_is_refused_in_its_column(command, value, column):
    core, row = Core(n=3, float="float32", queries=True), np.full(3, 0.25, np.float32)
    row[column] = value
    responses, factor = run(
        core, loaded(core, np.eye(3)), Requests.of(core, command, row.view(np.int32))
    )
    assert (responses.status[-1], responses.column[-1]) == (Status.OVERFLOW, column)
    assert not responses.lanes.any()
    assert np.array_equal(factor, np.eye(3))


def test_the_whole_range_is_held_and_no_more():
    core = Core(n=2, float="float16")
    top, least = core.format.limit, core.format.lsb
    for row in ([top, 0], [least, -top / 2], [top, least], [least, least]):
        responses, factor = run(core, sent(core, UPDATE, [row]))
        assert not responses.status.any()
        assert np.allclose(factor[0], row, 1e-3, 0)
    for row, column in (([top, 0], 0), ([1, top * 0.4], 1)):
        responses, factor = run(core, sent(core, UPDATE, [row] * 8))
        assert (responses.status[-1], responses.column[-1]) == (Status.OVERFLOW, column)
        assert np.isfinite(factor).all()


@pytest.mark.parametrize(
    ("start", "ops", "rows", "wanted", "refused_at"),
    [
        ([[-5, 1], [0, 2]], [-1], [[3, 0]], [[4, -1.25], [0, 1.8540496]], None),
        (np.eye(2), [-1], [[0.6, 0.9]], np.eye(2), 1),
        (np.eye(2), [-1], [[1, 0]], np.eye(2), 0),
        (np.zeros((2, 2)), [1], [[0, 4]], [[0, 0], [0, 4]], None),
        (np.zeros((2, 2)), [1, 1, -1], [[1, 0]] * 3, [[1, 0], [0, 0]], None),
        ([[1, 0], [0, 0]], [-1], [[0.5, 0]], [[0.8660254, 0], [0, 0]], None),
        (np.eye(2), [1], [[1, 1j]], [[1.4142136, 0.7071068j], [0, 1.2247449]], None),
    ],
)
@pytest.mark.parametrize("array", ["triangular", "linear"])
def test_cases_that_libraries_get_wrong(start, ops, rows, wanted, refused_at, array):
    core = Core(array=array, n=2, float="float32", complex=np.iscomplexobj(rows))
    result = modelled(rows, core, op=ops, initial=start)
    assert [refusal.column for refusal in result.refused] == [refused_at] * (refused_at is not None)
    assert np.allclose(result.factor, wanted, 1e-6, 1e-7)


def test_a_load_beside_a_zero_pivot_is_refused():
    core = Core(n=3, float="float32")
    responses, factor = run(core, sent(core, LOAD, [[0, 0, 2]]))
    assert (responses.status[0], responses.column[0]) == (Status.INDEFINITE, 2)
    assert not factor.any()


def test_silence_fades_to_zero_and_the_core_recovers_at_any_moment():
    core, burst = Core(n=2, float="float16", forget=0.75), [[30000, -9000], [100, 8000]]
    _, wanted = run(core, sent(core, UPDATE, burst))
    for silence in range(110, 190, 4):
        responses, factor = run(core, sent(core, UPDATE, [*burst, *[[0, 0]] * silence, *burst]))
        assert not responses.status.any()
        assert np.allclose(factor, wanted, 5e-3)
    assert not run(core, sent(core, UPDATE, [*burst, *[[0, 0]] * 190]))[1].any()


@pytest.mark.parametrize("name", ["float16", "float32", "float64"])
@pytest.mark.parametrize("count", [5, 100, 1500])
@pytest.mark.parametrize("window", [None, 40])
def test_a_dependent_column_is_singular_and_a_sound_one_is_not(name, count, window):
    x = np.random.default_rng(count).integers(-100, 100, (count, 4)) / 64
    core = Core(n=3, rhs=1, float=name, window=window)
    assert not modelled(x, core).unsolved
    # A window has then downdated all that made the column sound, and has not been rebuilt since.
    later = x[-window:] if window else x
    later[:, 2] = later[:, 0] - 3 * later[:, 1]
    result = modelled(x, core)
    # Rounding may as well make the last downdate indefinite, which leaves its sample in.
    if result.unsolved or result.status[-1] != Status.STALE:
        assert [unsolved[2:] for unsolved in result.unsolved] == [(2, "singular")]


def test_as_excitation_fades_the_weights_are_right_or_singular():
    u = np.r_[np.random.default_rng(0).normal(size=50), np.full(400, 0.3)]
    rows = np.column_stack([np.ones(len(u)), u, 1 + 2 * u])
    weights = modelled(
        rows, Core(n=2, rhs=1, float="float32", forget=0.9), every=1
    ).snapshots.weights
    solved = ~np.isnan(weights[:, 0, 0])
    assert solved[2:200].all()
    assert not solved[-1]
    assert np.allclose(weights[solved, :, 0], [1, 2], 0.02)


def test_a_norm_is_lost_only_by_more_than_rounding():
    core = Core(n=1, rhs=1, float="float32")
    fitted = [[x, x / 3] for x in (1, 1.7, 2.9, 0.3)]
    responses, factor = run(
        core, sent(core, UPDATE, fitted), sent(core, DOWNDATE, [*fitted[1:3], [0.3, 9]])
    )
    assert responses.status.tolist() == [0] * 6 + [Status.NORM_LOST]
    assert factor[1, 1] == 0


@pytest.mark.parametrize("is_complex", [False, True])
def test_answers_are_those_of_substitution_in_float64(is_complex):
    core = Core(n=5, rhs=2, float="float32", complex=is_complex, queries=True)
    rows = (
        np.random.default_rng(0)
        .normal(size=(21, core.lanes))
        .view(complex if is_complex else float)
    )
    commands = [Command.WHITEN, Command.INVERSE, Command.SOLVE]
    responses, factor = run(
        core, sent(core, UPDATE, rows[1:]), sent(core, commands, rows[0], index=1)
    )
    whitened, inverted, solved = answers.decode(core, commands, responses[-3:])
    assert np.allclose(whitened, golden.whiten(factor, rows[0], rhs=2), 1e-4)
    assert np.allclose(inverted[:5], golden.inverse(factor, rows[0, :5], rhs=2), 1e-4)
    assert np.allclose(solved[:5], golden.weights(factor, 2)[:, 1], 1e-4)


@pytest.mark.parametrize("algorithm", ["B", "C"])
def test_a_residual_is_against_the_fit_that_includes_its_row(algorithm):
    rows = np.random.default_rng(0).normal(size=(12, 3))
    core = Core(n=2, rhs=1, float="float64", algorithm=algorithm)
    residuals = modelled(rows, core, downdates=rows[:1]).residuals[-2:, 0]
    exact = rows[:, 2] - rows[:, :2] @ np.linalg.lstsq(rows[:, :2], rows[:, 2])[0]
    assert np.allclose(residuals, exact[[-1, 0]], 1e-12, 0)
