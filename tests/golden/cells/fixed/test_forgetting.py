"""Forgetting by growing rows acts as forgetting by a fading factor would."""

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.spec import Command, Core, Requests
from tests.lanes import to_values

from .scenarios import burst_and_silence, gram, loads, outcomes, trials


@pytest.mark.parametrize("forget", [0.25, 0.5, 0.9, 0.999, 0.9999, 1 - 2**-20])
def test_each_update_fades_the_factor_by_the_root_of_lambda(forget):
    core = Core(n=2, width=18, forget=forget)
    factor = np.array([[core.format.max_code, core.format.min_code], [0, 54_321]])
    model, done = IntegerModel(core), 0
    model.run(Requests.of(core, Command.LOAD, factor, index=[0, 1]))
    for count in (1, 1, 1, 4, 30, 500, 20_000)[: 7 if forget > 0.9 else 5]:
        model.run(Requests.of(core, np.full(count, Command.UPDATE)))
        done += count
        read = model.run(Requests.of(core, Command.READ, index=[0, 1])).lanes
        assert np.abs(read - factor * core.forget_used ** (done / 2)).max() <= 4


def test_only_an_update_that_is_taken_fades_the_factor():
    core = Core(n=2, forget=0.5)
    model, read = IntegerModel(core), Requests.of(core, Command.READ, index=[0, 1])
    model.run(Requests.of(core, Command.UPDATE, np.array([[9000, 4000], [-3000, 7000]])))
    before = model.run(read)
    lanes = np.array([[0, 0], [core.format.min_code, 0]] * 5)
    others = Requests.of(core, [Command.DOWNDATE, Command.UPDATE] * 5, lanes)
    assert model.run(others).refused.tolist() == [False, True] * 5
    assert model.run(read) == before


@pytest.mark.parametrize(
    "core",
    [
        Core(n=3, width=12, forget=0.25),
        Core(n=3, width=18, forget=0.9, complex=True),
        Core(n=3, width=18, forget=0.99),
        Core(n=2, width=24, forget=0.7),
    ],
    ids=lambda core: f"{core.width}x{core.parts}-{core.forget}",
)
def test_the_factor_fades_to_exactly_zero_and_recovers(core):
    # Long enough to halve a pivot once for each of its bits, the fractional ones included.
    silence = int(np.ceil(1.5 * core.width * np.log(0.25) / np.log(core.forget)))
    noise, requests = burst_and_silence(core, 100, silence)
    responses = IntegerModel(core).run(requests)
    assert not responses.refused.any()
    reads = to_values(core, responses.lanes[requests.command == Command.READ])
    first, faded, again = np.split(reads, 3)
    assert not faded.any()
    weights = np.sqrt(core.forget_used) ** np.arange(len(noise))[::-1, None]
    due = gram(weights * to_values(core, noise))
    for factor in (first, again):
        # Each of the rows that the factor remembers has left its own rounding.
        bound = 10 * np.linalg.norm(factor) / np.sqrt(1 - core.forget)
        assert np.linalg.norm(gram(factor) - due) <= bound


@pytest.mark.parametrize("width", [8, 9, 13, 16, 18, 19, 24, 27, 36, 48, 64])
def test_a_load_is_exact_at_any_gain(width):
    # The phase's step is irrational, so 400 of them leave no gap of a hundredth.
    core = Core(n=2, width=width, forget=0.7)
    problem = loads(core, 400)
    _, read = outcomes(core, IntegerModel(core).run(trials(core, *problem)))
    assert np.array_equal(read, problem[0])
