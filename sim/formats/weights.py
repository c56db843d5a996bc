"""Choose a format for the weights that holds them through the whole of a run."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...spec import Command, Core
from ...spec.core import MAX_WIDTH
from ..runs import reference
from ..runs.dataset import Dataset
from ..runs.ranges import fraction_for
from ..runs.units import Units

_SAMPLES = 100
# A nearly singular factor has wild weights, which must not cost all the others their bits.
_USUAL_SHARE, _WILD_RATIO = 0.9, 16
_ROUNDING_MARGIN = 1.125


def is_open(core: Core) -> bool:
    return core.rhs > 0 and core.weight_frac is None and not (core.queries or core.float)


def through_run(
    dataset: Dataset, core: Core, refused: NDArray[np.bool_], marks: NDArray
) -> NDArray:
    """The float64 weights at `marks`, at each solve, and at even steps from first to last."""
    solves = np.flatnonzero(dataset.command == np.uint8(Command.SOLVE))
    steps = np.linspace(1, len(dataset), _SAMPLES).astype(int)
    moments = np.unique(np.concatenate([steps, marks, solves]))
    factors = reference.of_channels(dataset, core, refused, moments).factor(core.n)
    return reference.weights(factors, core.n).reshape(len(moments), core.channels, core.n, -1)


def fitted(units: Units, weights: NDArray) -> Units:
    """`weights` has an entry for each moment, and is NaN where there are none."""
    sizes = np.abs(weights / units.weight_scales).reshape(len(weights), -1)
    sizes = np.nan_to_num(sizes, posinf=0).max(axis=1)
    usual = max(
        sizes[-1], np.quantile(sizes[sizes > 0], _USUAL_SHARE, method="lower") if sizes.any() else 0
    )
    peak = sizes[sizes <= _WILD_RATIO * usual].max()
    fraction = fraction_for(_ROUNDING_MARGIN * peak, units.core.weight_format.width)
    return replace(
        units, core=replace(units.core, weight_frac=max(0, min(2 * MAX_WIDTH, fraction)))
    )
