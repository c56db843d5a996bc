"""The linear array in floating point has NumPy for its scoreboard."""

import numpy as np
import pytest

from cholarray import golden, sim
from cholarray.spec import Command, Core, Status, linear
from tests import needs
from tests.lanes import to_values
from tests.linear_problems import definite

CASES = [
    *(
        (name, algorithm, False)
        for name in ("float32", "float64")
        for algorithm in ("A", "A-merged", "B", "C")
    ),
    ("float32", "B", True),
    ("float64", "C", True),
]


def by_model(core, requests):
    return golden.IntegerModel(core).run(requests)


def by_verilator(core, requests):
    needs.program("verilator")
    return sim.exchange(core, requests, simulator="verilator").responses


@pytest.mark.parametrize("run", [by_model, pytest.param(by_verilator, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("name", "algorithm", "is_complex"), CASES)
def test_results_equal_numpys_bit_for_bit(name, algorithm, is_complex, run):
    core = Core(array="linear", n=4, float=name, algorithm=algorithm, complex=is_complex)
    rng, dtype = np.random.default_rng(0), np.result_type(name, "complex64" if is_complex else name)
    x, r = definite(core, rng, 150, decades=core.format.frac / 3)
    x[rng.random(x.shape) < 0.03] = 0
    r[:10, 1] = 0
    r[10:30, 0, core.parts - 1] = x[10:30, 0]
    commands = rng.choice([Command.UPDATE, Command.DOWNDATE], len(x), p=[0.3, 0.7])
    requests = linear.problems(core, commands, x, r)
    got = linear.outcomes(core, requests, run(core, requests))
    assert set(got.status) == {Status.OK, Status.INDEFINITE}

    x, r, u = (to_values(core, core.format.decode(c)).astype(dtype) for c in (x, r, got.factor))
    for i, command in enumerate(commands):
        change = {"updates" if command == Command.UPDATE else "downdates": x[i]}
        try:
            wanted, column = golden.modify(r[i], algorithm=algorithm, **change), 0
        except golden.NotPositiveDefinite as failure:
            wanted, column = 0 * r[i], failure.column
        assert wanted.dtype == dtype
        assert got.column[i] == column
        assert np.array_equal(u[i], wanted)


@pytest.mark.parametrize("algorithm", ["A", "A-merged", "B", "C"])
@pytest.mark.parametrize("command", [Command.UPDATE, Command.DOWNDATE])
def test_what_is_no_number_is_refused_in_its_column(algorithm, command):
    core = Core(array="linear", n=3, float="float32", algorithm=algorithm)
    places = [(row, column) for row in range(4) for column in range(max(row - 1, 0), 3)] * 2
    problems = np.tile(np.float32(np.vstack([np.full(3, 0.1), np.eye(3)])), (len(places), 1, 1))
    for i, place in enumerate(places):
        problems[i][place] = np.nan if 2 * i < len(places) else np.inf
    codes = problems.view(np.int32)
    requests = linear.problems(core, command, codes[:, 0], codes[:, 1:])
    got = linear.outcomes(core, requests, responses := by_model(core, requests))
    assert set(got.status) == {Status.OVERFLOW}
    assert got.column.tolist() == [column for _, column in places]
    assert np.isfinite(core.format.decode(responses.lanes)).all()
