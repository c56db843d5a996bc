from dataclasses import replace

import numpy as np
import pytest

from cholarray.spec import Core, InputError, config_file
from cholarray.spec.float_format import FloatFormat


@pytest.mark.parametrize("name", ["float16", "float32", "float64"])
def test_codes_are_ieee_754s_bits(name):
    form, rng, info = FloatFormat.named(name), np.random.default_rng(0), np.finfo(name)
    assert (form.limit, form.lsb) == (info.max, info.smallest_normal)
    values = np.ldexp(rng.uniform(1, 1.9, 2000), rng.integers(info.minexp, info.maxexp, 2000))
    ties = 1 + np.arange(8) * 2.0**-form.precision
    values = np.r_[values, -values, ties, 0, info.max, info.smallest_normal]
    assert np.array_equal(form.encode(values), values.astype(name).view(f"i{form.width // 8}"))
    assert np.array_equal(form.decode(form.encode(values)), values.astype(name))
    special = np.array([np.nan, np.inf, -np.inf, info.smallest_subnormal], name)
    decoded = form.decode(special.view(f"i{form.width // 8}"))
    assert np.array_equal(decoded, [np.nan, np.inf, -np.inf, 0], equal_nan=True)
    assert not form.encode([-0.0, form.lsb / 2]).any()


@pytest.mark.parametrize("value", [65520, -1e9, np.nan])
def test_what_it_cannot_hold_is_refused(value):
    with pytest.raises(InputError, match="outside the range ±65504 of float16"):
        FloatFormat.named("float16").encode([1, value])


def test_a_core_takes_its_width_and_its_name_from_the_format():
    core = Core(float="E8M23", rhs=1)
    assert (core.float, core.width, core.lane_bits) == ("float32", 32, 32)
    assert Core(float="e8m17").lane_bits == 32
    assert config_file.loads(config_file.dumps(config_file.pinned(core))) == replace(core)
    assert "--width" not in config_file.command_line(core)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"float": "double"}, "must be float16, bfloat16"),
        ({"float": 32}, "must be a name"),
        ({"float": ""}, "must be float16"),
        ({"float": "e12m4"}, "12 exponent bits"),
        ({"float": "e8m53"}, "53 stored significand bits"),
        ({"width": 24}, "--width is for fixed point"),
        ({"frac": 3}, "--frac is for fixed point"),
        ({"rhs": 1, "weight_frac": 3}, "--weight-frac is for"),
        ({"rhs": 1, "floor": 0}, "--floor is for"),
        ({"float": "bfloat16", "forget": 0.999}, "rounds to 1"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(options, says):
    with pytest.raises(InputError, match=says):
        Core(**{"float": "float32"} | options)
