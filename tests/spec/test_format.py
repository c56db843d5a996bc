import pytest

from cholarray.spec import Format, InputError


@pytest.mark.parametrize(
    ("frac", "values", "codes"),
    [
        (4, [-8, 7.9375, 0.03125, 0.09375], [-128, 127, 0, 2]),
        (-2, [-512, 508, 7], [-128, 127, 2]),
        (10, [-0.125, 0.001], [-128, 1]),
    ],
)
def test_values_round_to_the_nearest_code_with_ties_to_even(frac, values, codes):
    form = Format(8, frac)
    assert form.encode(values).tolist() == codes
    assert form.decode(codes) == pytest.approx(values, abs=form.lsb / 2)


@pytest.mark.parametrize("value", [7.97, -8.04, 1e308, float("inf"), float("nan")])
def test_nothing_wraps_or_saturates(value):
    with pytest.raises(InputError, match="outside the range ±8"):
        Format(8, 4).encode([0, value])


def test_the_ends_of_the_widest_format():
    assert Format(64, 63).holds([-1.0, 1.0]).tolist() == [True, False]
    assert Format(64, 63).encode(-1.0) == -(2**63)
