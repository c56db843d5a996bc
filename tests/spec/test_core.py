import numpy as np
import pytest

from cholarray.spec import Core, InputError


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "n must be from 1 to 32"),
        ({"n": 33}, "limit of 32; the folded array .* serves up to 128"),
        ({"n": 33, "array": "linear"}, "linear array's limit of 32"),
        ({"n": 129, "array": "folded", "cells": 4}, "limit of 128; no array serves more"),
        ({"n": 2.0}, "n must be a whole number"),
        ({"n": True}, "n must be a whole number"),
        ({"width": 7}, "width must be from 8 to 64"),
        ({"width": 65}, "width must be from 8 to 64"),
        ({"channels": 65}, "channels must be from 1 to 64"),
        ({"window": 65_537}, "window must be from 1 to 65,536"),
        ({"window": 65_536, "channels": 5}, "past the limit of 262,144 stored samples"),
        ({"forget": 1.01}, "forget must be from"),
        ({"forget": float("nan")}, "forget must be from"),
        ({"array": "square"}, "array must be one of"),
        ({"array": "folded"}, "needs --cells"),
        ({"array": "folded", "cells": 5}, "cells must be from 1 to 4"),
        ({"cells": 2}, "--cells is for --array folded"),
        ({"algorithm": "A"}, "runs on --array linear only"),
        ({"algorithm": "A", "array": "linear", "complex": True}, "--complex takes B or C"),
        ({"array": "linear", "window": 8}, "--window makes no sense on the linear array"),
        ({"weight_frac": 8}, "need a right-hand side"),
        ({"rhs": 1, "weight_width": 25}, "weight_width must be from 8 to 24"),
        ({"shifts": (1, 2)}, "shifts needs a number for each of the 4 columns"),
        ({"shifts": "1234"}, "shifts must be a list of whole numbers"),
        ({"shifts": (0, 0, 0, 18)}, "each of shifts must be from 0 to 17"),
        ({"sample_width": 18}, "sample_width must be from 2 to 17"),
        ({"sample_width": 8, "float": "float32"}, "--sample-width is for fixed point"),
        ({"sample_width": 8, "array": "linear"}, "make no sense on the linear array"),
        ({"interface": "pcie"}, "interface must be one of"),
        ({"interface": "dma", "bus_lanes": 1}, "--bus-lanes is for --interface stream"),
        ({"interface": "dma", "bus_width": 48}, "bus_width must be one of 32"),
        ({"bus_width": 32}, "--bus-width is for --interface dma"),
        ({"interface": "wishbone", "name": "irq"}, "is a port"),
        ({"bus_lanes": 5}, "bus_lanes must be from 1 to 4"),
    ],
)
def test_what_cannot_be_built_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        Core(**options)


def test_numpy_integers_do_not_wrap_in_a_wide_format():
    assert Core(width=np.int8(64)).format.max_code == 2**63 - 1


@pytest.mark.parametrize("forget", [0.25, 0.9, 0.999, 0.999999])
def test_the_forgetting_factor_built_keeps_sixteen_bits_of_its_leak(forget):
    assert 1 - Core(forget=forget).forget_used == pytest.approx(1 - forget, rel=2**-16)
