"""The model's answers are right, and each is for the factor that the requests before it left."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.query_errors import worst_errors
from cholarray.golden import IntegerModel
from cholarray.spec import Command, Core, InputError, Requests, Responses, Status, answers
from tests.sim.mixed import mixed_requests

BOUND = 8
CORE = Core(n=2, rhs=1, frac=8, queries=True)


def asked(factor, command, x, core=CORE):
    """Of a factor and a row in codes: the response, and its values."""
    load = Requests.of(core, Command.LOAD, np.array(factor), index=np.arange(core.n))
    requests = Requests.join([load, Requests.of(core, command, np.array(x))])
    response = IntegerModel(core).run(requests)[-1:]
    return response, answers.decode(core, command, response)[0]


@pytest.mark.parametrize("loaded", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"n": 1},
        {"n": 8},
        {"n": 2, "width": 8},
        {"complex": True, "algorithm": "B"},
        {"forget": 0.9, "window": 20},
        {"n": 3, "width": 44, "complex": True, "forget": 0.99},
    ],
    ids=str,
)
def test_the_error_is_within_the_stated_bound(options, loaded):
    errors = worst_errors(Core(rhs=1, queries=True, **options), loaded=loaded, trials=8)
    assert 0 < errors.min() <= errors.max() <= BOUND


@pytest.mark.parametrize("r", [1, 300, 131_071])
@pytest.mark.parametrize("x", [1, -77, -131_072])
def test_any_size_of_answer_keeps_its_precision(r, x):
    core = Core(n=1, frac=8, queries=True)
    for command, wanted in ((Command.WHITEN, x / r), (Command.INVERSE, 256 * x / r**2)):
        assert asked([[r]], command, [x], core)[1] == pytest.approx(wanted, rel=4 * 2**-18)


def test_a_prediction_error_is_in_the_format_of_y():
    response, values = asked([[512, 256, 1024], [0, 256, 512]], Command.WHITEN, [256, 768, 2000])
    assert response.lanes[0, 2] == 2000 - (256 + 2 * 768)
    assert values == pytest.approx([0.5, 2.5, 208 / 256], rel=1e-4)


@pytest.mark.parametrize(("y", "status"), [(179, Status.OK), (180, Status.INDEFINITE)])
def test_a_whitened_row_shorter_than_one_can_be_downdated(y, status):
    factor, x = [[300, 0, 0], [0, 300, 0]], [240, y, 0]
    length = np.linalg.norm(asked(factor, Command.WHITEN, x)[1])
    load = Requests.of(CORE, Command.LOAD, np.array(factor), index=[0, 1])
    downdate = Requests.of(CORE, Command.DOWNDATE, np.array(x))
    assert IntegerModel(CORE).run(Requests.join([load, downdate])).status[-1] == status
    assert (length < 1 - 2**-15) == (status == Status.OK)


@pytest.mark.parametrize("command", [Command.SOLVE, Command.WHITEN, Command.INVERSE])
def test_a_singular_factor_is_refused_at_its_column(command):
    response, values = asked([[9, 9, 9], [0, 0, 9]], command, [1, 1, 1])
    assert (response.status[0], response.column[0]) == (Status.INDEFINITE, 1)
    assert not response.lanes.any()
    assert np.isnan(values).all()


def test_a_prediction_error_out_of_range_is_refused():
    response, _ = asked([[1, 0, 1000], [0, 1, 0]], Command.WHITEN, [1000, 0, 0])
    assert (response.status[0], response.column[0]) == (Status.OVERFLOW, 2)


@pytest.mark.parametrize("options", [{}, {"window": 3, "forget": 0.8, "channels": 2}], ids=str)
def test_queries_change_nothing_and_do_not_depend_on_batches(options):
    core = replace(CORE, **options)
    requests = mixed_requests(core, 150, seed=3)
    together, model = IntegerModel(core).run(requests), IntegerModel(core)
    assert together == Responses.join(model.run(requests[i : i + 1]) for i in range(len(requests)))
    others = ~np.isin(requests.command, (Command.SOLVE, Command.WHITEN, Command.INVERSE))
    assert together[others] == IntegerModel(replace(core, queries=False)).run(requests[others])


def test_only_a_query_has_an_answer():
    with pytest.raises(InputError, match="only the responses to solve"):
        asked([[1, 0, 0], [0, 1, 0]], Command.READ, [0, 0, 0])
