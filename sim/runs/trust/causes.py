"""The cause of a wrong or missing result, and its mend, from the float64 factor of that moment."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....spec import Command, Core, Status
from ....spec.core import MAX_WIDTH
from ....spec.float_format import FRACTION_BITS, FloatFormat
from .. import reference
from ..dataset import Dataset
from ..reference import Held, Reference
from ..units import Units

TOLERANCE = 0.01

_FADED, _MOMENTS = 16, 200  # a pivot so many times less than at one of so many earlier moments
_PARTNER = 1e-3  # the least share of a column that makes another one worth naming
_NEARLY = 0.05
_SPARE_BITS = 2
_LINEAR = 0.25  # up to this, an error halves with each further bit


@dataclass(frozen=True, eq=False)
class Incident:
    """A solve or a query that was refused, was off, or could not be checked."""

    dataset: Dataset
    units: Units
    refused: NDArray[np.bool_]
    command: Command
    channel: int
    mark: int
    status: int
    error: float

    def cause(self) -> tuple[str, str]:
        """A warning's kind, and the end of its message."""
        for explain in (self.too_few_rows, self._stale, self._faded, self._dependent, self._format):
            if found := explain():
                return found
        return "precision", self._precision()

    @cached_property
    def _held(self) -> Held:
        return Reference(self.dataset, self.units.core, self.refused, self.channel).at([self.mark])

    @cached_property
    def _factor(self) -> NDArray:
        return self._held.factor(self.units.core.n)[0]

    @cached_property
    def _regressors(self) -> NDArray:
        """R, or failing that the factor of the rows that were added."""
        n = self.units.core.n
        return self._held.added[0, :n, :n] if np.isnan(self._factor).any() else self._factor[:, :n]

    @cached_property
    def _codes(self) -> NDArray:
        """Of one, in each column."""
        return self.units.codes_per_unit(self._held.added[0])

    @cached_property
    def _weakest(self) -> int:
        """The first column that depends on those before it, or else that of the least pivot."""
        r = self._regressors
        pivots = np.abs(r.diagonal())
        dependent = pivots <= reference.DEPENDENT * reference.column_norms(r)
        return int(
            dependent.argmax() if dependent.any() else (pivots * self._codes[: len(r)]).argmin()
        )

    def too_few_rows(self) -> tuple[str, str] | None:
        dataset, core = self.dataset, self.units.core
        mine = (dataset.channel == self.channel) & ~self.refused
        rows = int((1 * (mine & dataset.update) - (mine & dataset.downdate))[: self.mark].sum())
        rows = min(rows, core.window or rows)
        if rows >= core.n or dataset.initial[self.channel].any():
            return None
        return "singular", (
            f"the factor holds fewer rows ({rows}) than columns ({core.n}); give it more, or start "
            "it with --loading"
        )

    def _stale(self) -> tuple[str, str] | None:
        if self.status != Status.STALE or np.isnan(self.error):
            return None
        return "stale", (
            "the window still holds a sample that it could not downdate; add --loading"
        )

    def _faded(self) -> tuple[str, str] | None:
        dataset, core, k = self.dataset, self.units.core, self._weakest
        if core.forget == 1 and not core.window:
            return None
        moments = np.linspace(1, self.mark, _MOMENTS).astype(int)
        past = Reference(dataset, core, self.refused, self.channel).at(moments).added[:, :, k]
        best = np.abs(past[:, k]).max()
        if best <= max(
            _FADED * abs(self._regressors[k, k]), reference.DEPENDENT * np.abs(past).max()
        ):
            return None
        memory = "lengthen the window" if core.window else "bring --forget nearer to 1"
        return "faded", (
            f"excitation has faded, and in the recent rows {self._relation('all but ')}; keep it "
            f"varying, or {memory}"
        )

    def _dependent(self) -> tuple[str, str] | None:
        if not np.isnan(self._factor).any():
            return None
        r, k = self._regressors, self._weakest
        if abs(r[k, k]) > reference.DEPENDENT * np.linalg.norm(r[:, k]):
            return "singular", "the downdates have left too few rows to determine them"
        return "dependent", f"{self._relation('')}; leave out {self.dataset.names[k]}"

    def _format(self) -> tuple[str, str] | None:
        """The causes that lie in an option, and not in the data."""
        core, k = self.units.core, self._weakest
        if core.float:
            mend = f"a result is outside ±{core.format.limit:g}; widen the exponent"
            return ("overflow", mend) if self.status == Status.OVERFLOW else None
        pivot = abs(self._regressors[k, k]) * self._codes[k]
        if self.status == Status.INDEFINITE and core.floor and 2 < pivot <= core.floor + 1:
            name = self.dataset.names[k]
            return "singular", f"the pivot of {name} is {pivot:.0f} codes; set --floor below that"
        if (
            self.command == Command.WHITEN
            and self.status == Status.OVERFLOW
            and self._noise < TOLERANCE
        ):
            return "overflow", "y − x w is outside the format's range; lower --frac"
        if self.command != Command.SOLVE or core.queries:
            return None
        weights = reference.weights(self._factor, core.n) / self.units.weight_scales
        fmt, largest = core.weight_format, np.abs(weights).max()
        if self.status == Status.OVERFLOW and largest >= fmt.limit - fmt.lsb:
            return "overflow", (
                f"a weight of {largest:.3g} is outside ±{fmt.limit:g}; lower --weight-frac"
            )
        if self.error > TOLERANCE and fmt.lsb > TOLERANCE * largest and self._noise < TOLERANCE:
            return "precision", (
                f"the weights' format has steps of {fmt.lsb:.2g}, for weights of {largest:.2g}; "
                "raise --weight-frac or --weight-width"
            )
        return None

    @cached_property
    def _noise(self) -> float:
        """The rounding of all the rows, if it lines up, over R's least singular value."""
        n = self.units.core.n
        least = np.linalg.svd(self._regressors * self._codes[:n], compute_uv=False)[-1]
        return math.sqrt(n * max(self._held.rows[0], 1)) / least

    def _precision(self) -> str:
        core, r, k = self.units.core, self._regressors, self._weakest
        error = self.error if self.error < _LINEAR else max(self._noise, _LINEAR)
        extra = math.ceil(math.log2(error / TOLERANCE)) + _SPARE_BITS
        lack, mend = _more_bits(core, extra)
        if abs(r[k, k]) < _NEARLY * np.linalg.norm(r[:, k]):
            return (
                f"{lack}, since {self._relation('nearly ')}; {mend}, or "
                "else take the common part, such as an offset, out of the data"
            )
        return f"{lack} for these data; {mend}"

    def _relation(self, nearly: str) -> str:
        r, k, names = self._regressors, self._weakest, self.dataset.names
        norms = reference.column_norms(r)
        shares = (
            np.abs(reference.over(r[None, :k, :k], r[None, :k, k : k + 1])[0, :, 0]) * norms[:k]
        )
        partners = [names[j] for j in np.flatnonzero(shares > _PARTNER * norms[k]).tolist()]
        if not partners or abs(r[k, k]) > _NEARLY * norms[k]:
            return f"{names[k]} is {nearly}zero"
        *others, last = partners
        of = f"combination of {', '.join(others)} and {last}" if others else f"multiple of {last}"
        return f"{names[k]} is {nearly}a {of}"


def _more_bits(core: Core, extra: int) -> tuple[str, str]:
    """What the core lacks, and the option that gives it so many more bits."""
    form, noun, most = core.format, "bits", MAX_WIDTH
    bits, option = form.width, f"--width {form.width + extra}"
    if isinstance(form, FloatFormat):
        bits, noun, most = form.precision, "significant bits", FRACTION_BITS[-1] + 1
        option = f"--float {FloatFormat.of(form.exponent_bits, form.frac + extra)}"
    mend = f"it needs about {bits + extra} bits ({option})"
    if bits + extra > most:
        mend = f"it would need about {bits + extra} bits, and a core has at most {most}"
    return f"{bits} {noun} are too few", mend
