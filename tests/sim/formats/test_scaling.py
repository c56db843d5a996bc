from dataclasses import replace

import numpy as np
import pytest

from cholarray import sim
from cholarray.golden import IntegerModel
from cholarray.sim.formats.preparation import prepare
from cholarray.sim.runs.dataset import Dataset
from cholarray.spec import Command, Core, InputError, Requests, Status, config_file

RNG = np.random.default_rng(0)
CODES = RNG.integers([-2048, -40, -2048], [2048, 40, 2048], (150, 3)).astype(float)
MIXED = np.column_stack([np.ones(50), 1e4 * RNG.random(50), 1e-3 * RNG.random(50)])


def predicted(rows, core):
    return prepare(Dataset.of(core, rows), core).predict()


def test_a_shifted_core_is_a_plain_one_given_shifted_rows():
    core = Core(n=2, rhs=1, width=18, sample_width=12, shifts=(1, 6, 0), window=7)
    plain, rows = replace(core, sample_width=None, shifts=None), CODES.astype(int)
    wanted = IntegerModel(plain).run(Requests.of(plain, Command.UPDATE, rows << [1, 6, 0]))
    assert IntegerModel(core).run(Requests.of(core, Command.UPDATE, rows)) == wanted


def test_a_shift_out_of_range_is_refused_in_its_column_but_a_load_is_not_shifted():
    core = Core(n=2, width=8, shifts=(0, 3))
    command = [Command.LOAD, Command.UPDATE, Command.UPDATE, Command.UPDATE, Command.READ]
    lanes = np.array([[5, 99], [1, 16], [1, -17], [0, 15], [0, 0]])
    responses = IntegerModel(core).run(Requests.of(core, command, lanes))
    assert responses.status.tolist() == [0, Status.OVERFLOW, Status.OVERFLOW, 0, 0]
    assert responses.column.tolist() == [0, 1, 1, 0, 0]
    assert responses.lanes[-1].tolist() == [5, 99]


@pytest.mark.parametrize(
    "options", [{}, {"sample_width": 12}, {"array": "linear", "n": 3, "rhs": 0}]
)
@pytest.mark.parametrize("rows", [CODES, MIXED], ids=["codes", "mixed"])
def test_the_core_of_a_result_gives_that_result_again(rows, options):
    first = predicted(rows, Core(**{"n": 2, "rhs": 1} | options))
    again = predicted(rows, config_file.loads(config_file.dumps(first.core)))
    assert any(first.shifts)
    assert first.residual < 2e-3
    assert again.shifts == first.shifts == first.core.scales
    assert np.array_equal(again.state, first.state)
    assert np.array_equal(again.weights, first.weights)


def test_a_converter_s_codes_are_scaled_by_the_core_alone():
    core = predicted(CODES, Core(n=3, sample_width=12)).core
    assert (core.frac, core.shifts, core.extra_frac) == (0, (3, 8, 3), None)


def test_no_shift_takes_bits_from_a_sample():
    core = predicted(MIXED, Core(n=3)).core
    assert core.shifts[0] == core.scales[0] > 0
    assert core.extra_frac[2] == core.scales[2] > 20


def test_the_adviser_finds_the_converter_s_width():
    advice = sim.advise(CODES, Core(n=3, window=64), error=1e-4)
    assert (advice.core.sample_width, advice.scaled.sample_width, advice.scaled.frac) == (
        None,
        12,
        0,
    )
    assert advice.scaled.shifts[1] > advice.scaled.shifts[0] == advice.frac
    result = predicted(CODES, advice.scaled)
    assert not result.refused
    assert result.residual <= 1e-4


def test_a_bound_and_a_sample_width_give_the_shifts():
    core = sim.advise(core=Core(n=2, window=16, sample_width=12), bound=2047).core
    assert (core.frac, core.shifts) == (0, (3, 3))


def test_a_factor_too_large_for_a_load_of_narrow_samples_is_named():
    core = Core(n=1, frac=0, sample_width=8)
    with pytest.raises(InputError, match="a load has only --sample-width bits"):
        prepare(Dataset.of(core, [[1.0]], initial=[[500.0]]), core)
