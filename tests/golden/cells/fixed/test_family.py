"""What the cells promise with or without forgetting, judged in float64."""

import numpy as np
import pytest

from cholarray.golden import IntegerModel
from cholarray.spec import Command, Core, Status
from tests.lanes import to_values

from .scenarios import edges, gram, loads, outcomes, trials, zero_diagonals

each_core = pytest.mark.parametrize(
    "core",
    [
        Core(n=2, width=8),
        Core(n=3, width=18),
        Core(n=2, width=24, complex=True),
        Core(n=2, width=8, forget=0.9),
        Core(n=3, width=18, forget=0.97),
        Core(n=2, width=12, complex=True, forget=0.3),
        Core(n=2, width=33, forget=0.6),
    ],
    ids=lambda core: f"{core.width}x{core.parts}-{core.forget}",
)


def run(core, factors, command, x):
    return outcomes(core, IntegerModel(core).run(trials(core, factors, command, x)))


def exact(core, factors, command, x):
    """The Gram matrices that are due, and the manual's bound on the residual of each."""
    r, x = to_values(core, factors), to_values(core, x)[:, None]
    updates = np.broadcast_to(command == Command.UPDATE, len(r))[:, None, None]
    due = np.where(updates, core.forget_used * gram(r) + gram(x), gram(r) - gram(x))
    # An update of a small factor by a large row rounds in proportion to the result.
    size = np.maximum(np.trace(gram(r), axis1=1, axis2=2), np.trace(due, axis1=1, axis2=2))
    return due, 10 * np.sqrt(size.real)


def residuals(core, due, after):
    return np.linalg.norm(due - gram(to_values(core, after)), axis=(1, 2))


@each_core
def test_the_ends_of_the_range_are_right_or_refused(core):
    problem = factors, command, _ = edges(core, 300)
    status, after = run(core, *problem)
    due, bound = exact(core, *problem)
    assert set(status) == {Status.OK, Status.INDEFINITE, Status.OVERFLOW}
    done = status == Status.OK
    assert (residuals(core, due, after) <= bound)[done].all()
    assert np.array_equal(after[~done], factors[~done])

    # Nor is a row refused without a cause.
    full = np.diagonal(due, axis1=1, axis2=2).real.max(axis=1) + bound > core.format.max_code**2
    singular = (np.linalg.eigvalsh(due)[:, 0] < bound) & (command == Command.DOWNDATE)
    assert (full | singular)[~done].all()


@each_core
def test_any_factor_is_read_back_as_it_was_loaded(core):
    problem = loads(core, 500)
    assert np.array_equal(run(core, *problem)[1], problem[0])


@each_core
def test_an_update_passes_down_a_row_with_a_zero_diagonal(core):
    problem = zero_diagonals(core, 200)
    status, after = run(core, *problem)
    due, bound = exact(core, *problem)
    assert not status.any()
    assert (residuals(core, due, after) <= bound).all()
