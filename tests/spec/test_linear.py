import numpy as np
import pytest

from cholarray.spec import Command, Core, InputError, Responses, Status, linear

CORE = Core(array="linear", n=2, algorithm="A")
FACTOR = [[1, 2], [0, 3]]


def test_algorithm_a_takes_the_factor_twice_for_a_downdate():
    requests = linear.problems(CORE, [Command.DOWNDATE, Command.UPDATE], [[4, 5], [6, 7]], FACTOR)
    assert requests.command.tolist() == [1, 5, 5, 3, 3, 0, 3, 3]
    assert requests.index.tolist() == [0, 0, 1, 1, 0, 0, 0, 1]
    assert requests.lanes.tolist() == [[4, 5], *FACTOR, *FACTOR[::-1], [6, 7], *FACTOR]


def test_outcomes_put_rows_in_order_and_blank_a_failure():
    requests = linear.problems(CORE, [Command.DOWNDATE, Command.UPDATE], [4, 5], FACTOR)
    failed = np.uint8(np.arange(8) == 7)
    echo = Responses(failed * np.uint8(Status.OVERFLOW), failed, requests.channel, requests.lanes)
    result = linear.outcomes(CORE, requests, echo)
    assert result.status.tolist() == [Status.OK, Status.OVERFLOW]
    assert result.column.tolist() == [0, 1]
    assert result.factor.tolist() == [FACTOR, [[0, 0], [0, 0]]]


def test_no_problems_make_no_requests():
    assert len(linear.problems(CORE, Command.UPDATE, np.zeros((0, 2), int), FACTOR)) == 0


@pytest.mark.parametrize(
    ("command", "x", "message"),
    [
        (Command.READ, [1, 2], "must begin with"),
        (Command.UPDATE, [1, 2, 3], "2 lanes"),
        (Command.UPDATE, [0.5, 1], "integer codes"),
        (Command.UPDATE, [1 << 17, 0], "does not fit"),
        ([0, 1, 0], [[1, 2], [3, 4]], "for each problem"),
    ],
)
def test_bad_problems_are_explained(command, x, message):
    with pytest.raises(InputError, match=message):
        linear.problems(CORE, command, x, FACTOR)
