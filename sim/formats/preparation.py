"""Choose the formats that a core leaves open, so that nothing overflows and no bit is idle."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...spec import Core, Status
from ..runs import ranges, reference
from ..runs.dataset import Dataset
from ..runs.prepared import PreparedRun, snapshot_marks
from ..runs.request_series import Progress, Readings, watcher
from ..runs.units import Units
from . import weights

_ATTEMPTS = 5


def prepare(
    dataset: Dataset,
    core: Core,
    *,
    scale: bool = True,
    every: int | None = None,
    progress: Progress | None = None,
) -> PreparedRun:
    """Settle whatever `core` leaves open of its formats, and run the integer model.

    The first choice assumes that every row is accepted. Where the model then shows that to have
    been wrong, by overflowing, the choice is made again.
    """
    watch = watcher(progress, len(dataset))
    if core.float:
        return PreparedRun.of(dataset, Units(core, np.zeros(core.columns, np.int64)), every, watch)
    scale = scale and core.frac is None and core.weight_frac is None
    refused = np.zeros(len(dataset), bool)
    units = _choose_units(dataset, core, refused, scale)
    marks = snapshot_marks(dataset, core, every)
    if weights.is_open(core):
        units = weights.fitted(units, weights.through_run(dataset, core, refused, marks))

    prepared = PreparedRun.of(dataset, units, every, watch)
    for attempt in range(1, _ATTEMPTS):
        readings = prepared.series.read(prepared.series.expected)
        overflowed = (readings.rows.status == Status.OVERFLOW) & dataset.update
        if core.frac is None and overflowed.any():
            refused = readings.rows.refused & dataset.downdate
            units = _coarser(units, _choose_units(dataset, core, refused, scale), attempt)
        elif weights.is_open(core) and (better := _refit(dataset, units, readings, marks)):
            units = better
        else:
            break
        prepared = PreparedRun.of(dataset, units, every, watch)
    return prepared


def _choose_units(dataset: Dataset, core: Core, skip: NDArray[np.bool_], scale: bool) -> Units:
    unscaled = np.zeros(core.columns, np.int64)
    if core.frac is not None:
        return Units(core, unscaled)
    peaks = ranges.column_peaks(dataset, core, skip)
    core = replace(core, frac=ranges.fraction_for(peaks.max(), core.width))
    return Units(core, ranges.column_shifts(peaks, core.width) if scale else unscaled)


def _coarser(tried: Units, fresh: Units, attempt: int) -> Units:
    """The fresh choice if it gives some column more room, and otherwise more room for all."""
    before, after = (units.core.format.frac + units.shifts for units in (tried, fresh))
    fractions = np.minimum(before, after) if (after < before).any() else before - attempt
    return Units(replace(tried.core, frac=int(fractions.min())), fractions - fractions.min())


def _refit(dataset: Dataset, units: Units, readings: Readings, marks: NDArray) -> Units | None:
    """A weight format for the factors that the model really reached, if it is worth a rerun."""
    core, solves = units.core, readings.solves
    overflowed = (solves.status == Status.OVERFLOW).any()
    if not (overflowed or readings.rows.refused.any()):
        return None
    last = reference.weights(units.decode(readings.states[-1:]), core.n)
    last[0, (solves.status[-core.channels * core.rhs :: core.rhs] == Status.INDEFINITE)] = np.nan
    exact = weights.through_run(dataset, core, readings.rows.refused, marks)
    fitted = weights.fitted(units, np.concatenate([exact, last]))
    gain = fitted.core.weight_format.frac - core.weight_format.frac
    return fitted if gain > 1 or gain < 0 else None
