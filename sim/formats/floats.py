"""Whether a floating-point format would serve where a fixed one is wide, or fails."""

import math
from dataclasses import replace

from ...spec import Core, InputError
from ...spec.core import FIXED_POINT
from ...spec.float_format import FloatFormat
from ..runs.dataset import Dataset
from ..runs.request_series import Progress
from .trials import Target, attempt

# The widest significands for one DSP block and for four, and the two that processors have.
_CANDIDATES = "e8m17", "float32", "e11m34", "float64"


def narrowest(
    dataset: Dataset,
    core: Core,
    target: Target,
    progress: Progress | None,
    below: float = math.inf,
    stale_passes: bool = False,
) -> Core | None:
    """`core` in the first float, of fewer bits than `below`, that meets the target."""
    unset = {field: getattr(Core, field) for field in FIXED_POINT}
    for name in (name for name in _CANDIDATES if FloatFormat.named(name).width < below):
        try:
            tried = attempt(dataset, replace(core, float=name, **unset), stale_passes, progress)
        except InputError:
            continue  # its range is too small for the rows, or its precision for λ
        if target.miss(tried) <= 1:
            return tried.core
    return None
