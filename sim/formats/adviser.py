"""Find a number format by trying formats on the integer model."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...spec import Core, InputError
from ...spec.core import MAX_WIDTH, MIN_WIDTH
from ..runs import ranges
from ..runs.arguments import from_arguments
from ..runs.dataset import Dataset
from ..runs.request_series import Progress
from ..runs.values import LARGEST, SMALLEST
from . import floats, trials
from .scaling import least_sample_width, with_fractions
from .trials import Attempt, Target

# A bit more or less moves the error by about two, but rounding is lucky or unlucky by more. So a
# width counts as a floor only if it misses the target by this factor.
_BEYOND_LUCK = 8
_LEAST_ERROR = 1e-14  # any smaller would drown in the rounding of the float64 reference
_SURVEY = (-6, -4, -2, -1, 1, 2, 4, 6, 8)


class Trial(NamedTuple):
    """The best format of one width. `error` is NaN if every format refuses a row."""

    width: int
    frac: int
    error: float
    dsp: int


@dataclass(frozen=True)
class Advice:
    core: Core
    """The core in the advised format."""
    error: float
    """Its relative error in R^H R after the last row."""
    stale: bool
    """Whether the rows make the window stale at any width, so that staleness was let pass."""
    trials: list[Trial]
    weight_errors: Mapping[int, float | None] = field(default_factory=dict)
    """At the width of each trial, as in `Result.weight_error`."""
    instead: Core | None = None
    """A floating-point core that meets the same target with fewer bits in a number, if any does."""
    scaled: Core | None = None
    """The same with a `sample_width` and `shifts`, if narrower samples meet the target too."""

    @property
    def weight_error(self) -> float | None:
        return self.weight_errors.get(self.width)

    @property
    def width(self) -> int:
        return self.core.width

    @property
    def frac(self) -> int:
        return self.core.format.frac


def advise(
    rows: ArrayLike | None = None,
    core: Core | None = None,
    *,
    error: float | None = None,
    bound: float | None = None,
    op: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    loading: float = 0.0,
    survey: bool = False,
    progress: Progress | None = None,
    weight_error: float | None = None,
    taps: int = 1,
    row_weight: ArrayLike | None = None,
) -> Advice:
    """The narrowest format in which `rows` meet `error` and `weight_error`, or the one that is
    given, with no overflow and no refusal.

    Given `bound` in place of rows, and a core with a window or forgetting: a format that no
    samples within ±bound (in each part, if complex) can overflow. Its error is measured on uniform
    noise, and without `error` the core keeps its width.

    `survey` tries some widths around the answer too, for a plot. The rest is as for `simulate`.
    """
    if (rows is None) == (bound is None):
        raise InputError("give either rows and an error, or a bound on the samples")
    if rows is not None:
        core, dataset = from_arguments(
            rows,
            core,
            op=op,
            channel=channel,
            initial=initial,
            loading=loading,
            taps=taps,
            row_weight=row_weight,
        )
        return advise_dataset(dataset, core, error, weight_error, survey=survey, progress=progress)

    _check_fixed(core)
    if weight_error is not None:
        raise InputError("a bound on the samples says nothing of the weights; give rows")
    if not isinstance(bound, numbers.Real) or not SMALLEST <= bound <= LARGEST:
        raise InputError(f"the bound must be from {SMALLEST:g} to {LARGEST:g}, not {bound!r}")
    if core is None or not (core.window or core.forget != 1):
        raise InputError("with no window and no forgetting R grows without bound; set one of them")
    bound = float(bound)
    samples = trials.noise(core, bound)
    noise = Dataset.of(core, samples, channel=0, initial=initial, loading=loading)
    plain, width = replace(core, sample_width=None), core.width
    search = _Search(lambda width: trials.safe_format(noise, plain, width, bound, progress))
    if error is not None:
        width = search.narrowest(Target(_checked(error)), _least_width(core))
    if search[width].fault:
        raise InputError(f"{search[width].fault}; use a greater width")
    advice = search.advice(width, survey)
    if not core.sample_width:
        return advice
    both_ends = Dataset.of(core, np.outer([bound, -bound], np.ones(core.columns)))
    fractions = np.full(core.columns, advice.frac)
    narrow = replace(advice.core, frac=None, sample_width=core.sample_width)
    narrow = with_fractions(both_ends, narrow, fractions)
    return replace(advice, core=narrow, error=trials.attempt(noise, narrow, True, progress).error)


def advise_dataset(
    dataset: Dataset,
    core: Core,
    error: float | None,
    weight_error: float | None = None,
    *,
    survey: bool = False,
    progress: Progress | None = None,
) -> Advice:
    _check_fixed(core)
    if weight_error is None:
        target = Target(_checked(error))
    elif not core.rhs:
        raise InputError("there are no weights to bound; give the core a right-hand side")
    else:
        target = Target(math.inf if error is None else _checked(error), _checked(weight_error))

    try:
        advice = _narrowest(dataset, core, target, survey, progress)
    except InputError as shortfall:
        if serves := floats.narrowest(dataset, core, target, progress):
            raise InputError(f"{shortfall}; but --float {serves.float} serves") from None
        raise
    instead = floats.narrowest(dataset, core, target, progress, advice.width, advice.stale)
    bits = core.sample_width or least_sample_width(dataset, advice.frac)
    scaled = (
        _scaled(dataset, core, advice, bits, target, progress) if core.array != "linear" else None
    )
    if not core.sample_width:
        return replace(advice, instead=instead, scaled=scaled and scaled.core)
    if scaled is None:
        raise InputError(f"samples of {bits} bits do not reach that error; give them more")
    errors = {**advice.weight_errors, advice.width: scaled.weight_error}
    return replace(advice, core=scaled.core, error=scaled.error, weight_errors=errors)


def _scaled(
    dataset: Dataset,
    core: Core,
    advice: Advice,
    bits: int,
    target: Target,
    progress: Progress | None,
) -> Attempt | None:
    """With narrow samples, and the small columns lifted to the large ones if that serves."""
    if bits >= advice.width:
        return None
    narrow = replace(core, width=advice.width, frac=None, sample_width=bits)
    lifts = ranges.column_shifts(ranges.column_peaks(dataset, core), advice.width)
    for shifts in (lifts, 0 * lifts)[: 1 + lifts.any()]:
        candidate = with_fractions(dataset, narrow, advice.frac + shifts)
        try:
            tried = trials.attempt(dataset, candidate, advice.stale, progress)
        except InputError:
            continue  # the first factor is too large for a load of so few bits
        if target.miss(tried) <= 1:
            return tried
    return None


def _narrowest(
    dataset: Dataset, core: Core, target: Target, survey: bool, progress: Progress | None
) -> Advice:
    def searching(stale_passes: bool) -> _Search:
        plain = replace(core, sample_width=None)
        return _Search(trials.FormatFinder(dataset, plain, target, stale_passes, progress))

    search = searching(stale_passes=False)
    try:
        width = search.narrowest(target, _least_width(core))
    except InputError:
        if not search[MAX_WIDTH].stale:
            raise
        search = searching(stale_passes=True)
        width = search.narrowest(target, _least_width(core))
    return search.advice(width, survey)


def _check_fixed(core: Core | None) -> None:
    if core and core.float:
        raise InputError(
            "advise chooses the format, and names a float if one serves better; leave out --float"
        )
    if core and (core.shifts or core.extra_frac):
        raise InputError("advise chooses the scaling; leave out --shifts and --extra-frac")


def _checked(error: float | None) -> float:
    if not isinstance(error, numbers.Real) or not _LEAST_ERROR <= error < 1:
        raise InputError(f"the error must be from {_LEAST_ERROR:g} to below 1, not {error!r}")
    return float(error)


def _least_width(core: Core) -> int:
    """A lane, which is whole bytes, must hold a weight."""
    return max(MIN_WIDTH, ((core.weight_width or 0) - 1) // 8 * 8 + 1, (core.sample_width or 0) + 1)


class _Search(dict[int, Attempt]):
    """The attempt at each width, found on first use."""

    def __init__(self, attempt: Callable[[int], Attempt]) -> None:
        self._attempt = attempt

    def __missing__(self, width: int) -> Attempt:
        self[width] = self._attempt(width)
        return self[width]

    def narrowest(self, target: Target, least: int) -> int:
        tightest = min(target.error, target.weight_error)
        width, stride = max(least, min(MAX_WIDTH, math.ceil(-math.log2(tightest)) + 1)), 1
        while not (miss := target.miss(self[width])) <= 1:
            if width == MAX_WIDTH:
                raise InputError(_shortfall(self[width], target))
            stride = 2 * stride if math.isnan(miss) else math.ceil(math.log2(miss))
            width = min(MAX_WIDTH, width + stride)
        for narrower in range(width - 1, least - 1, -1):
            miss = target.miss(self[narrower])
            if miss <= 1:
                width = narrower
            elif miss > _BEYOND_LUCK or (math.isnan(miss) and not self[narrower].fault):
                break
        return width

    def advice(self, width: int, survey: bool) -> Advice:
        from ...rtl.plan import plan

        best = self[width]
        nearby = {width + step for step in _SURVEY if survey}
        widths = {*self, *(w for w in nearby if _least_width(best.core) <= w <= MAX_WIDTH)}
        tried = [
            Trial(w, self[w].core.format.frac, self[w].error, plan(self[w].core).dsp_blocks)
            for w in sorted(widths)
        ]
        weight_errors = {w: self[w].weight_error for w in sorted(widths)}
        return Advice(best.core, best.error, best.stale, tried, weight_errors)


def _shortfall(widest: Attempt, target: Target) -> str:
    if widest.fault:
        return f"no format serves: even at {MAX_WIDTH} bits, {widest.fault}"
    if widest.error > target.error:
        asked, reached = f"an error of {target.error:g}", widest.error
    elif widest.weight_error is None:
        return f"no format gives weights, even at {MAX_WIDTH} bits; `simulate` names the cause"
    else:
        asked, reached = f"a weight error of {target.weight_error:g}", widest.weight_error
    return f"no format reaches {asked}: {MAX_WIDTH} bits give {reached:.2g}; allow more"
