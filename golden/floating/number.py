"""Arrays of floating-point numbers of any widths. MPFR rounds them, and they flush to zero."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from ...spec.float_format import FloatFormat

_mpfr: Any = gmpy2  # it has no stubs
ZERO, _INFINITY = _mpfr.mpfr(0), _mpfr.inf()
_exponent, _sqrt, _exact = (np.frompyfunc(f, 1, 1) for f in (_mpfr.get_exp, _mpfr.sqrt, _mpfr.mpfr))
_is_finite = np.frompyfunc(_mpfr.is_finite, 1, 1)

Flags = NDArray[np.bool_]


def _exponents(form: FloatFormat) -> range:
    """As MPFR counts them, for a significand below one. The operators have no reserved codes."""
    return range(-form.bias, form.bias + 2)


def _outside(value: Any) -> Any:
    return ZERO if abs(value) < 1 else value * _INFINITY


@dataclass(frozen=True, eq=False)
class Float:
    """The last axis of `values` holds the parts: the real, and perhaps the imaginary."""

    form: FloatFormat
    values: NDArray[np.object_]

    @classmethod
    def of(cls, form: FloatFormat, values: Any) -> "Float":
        """From float64 values that need no rounding."""
        with np.errstate(all="ignore"):
            return cls(form, _exact(np.atleast_1d(values).astype(object))).within(form)

    def within(self, form: FloatFormat) -> "Float":
        """With zero or infinity for what is outside the range of that format's exponent."""
        exponents, allowed = self.exponents + 1, _exponents(form)
        outside = (exponents < allowed.start) | (exponents >= allowed.stop)
        if not outside.any():
            return self
        values = self.values.copy()
        values[outside] = [_outside(value) for value in values[outside]]
        return self._with(values)

    def codes(self, lanes: FloatFormat) -> NDArray[np.int64]:
        """IEEE 754's bits, but +0 for all that is not a normal number of `lanes`."""
        normal = self._finite_parts & (np.abs(self.exponents - 0.5) < lanes.bias)
        return lanes.encode(np.where(normal, self.values, ZERO).astype(float))

    def __getitem__(self, index: Any) -> "Float":
        return self._with(self.values[index])

    @property
    def real(self) -> "Float":
        return self[..., :1]

    @property
    def imag(self) -> "Float":
        return self[..., 1:]

    @property
    def is_complex(self) -> bool:
        return self.values.shape[-1] == 2

    @property
    def exponents(self) -> NDArray[np.int64]:
        """Of each part, for a significand from 1 to 2. Only a normal number's means anything."""
        return _exponent(self.values).astype(np.int64) - 1

    @property
    def normal_parts(self) -> Flags:
        return self._finite_parts & self.values.astype(bool)

    @property
    def is_nonzero(self) -> Flags:
        return np.asarray(self.values.astype(bool).any(axis=-1))

    @property
    def is_positive(self) -> Flags:
        with np.errstate(invalid="ignore"):
            return self.values[..., 0] > ZERO

    @property
    def is_negative(self) -> Flags:
        return (-self).is_positive

    @property
    def is_finite(self) -> Flags:
        return np.asarray(self._finite_parts.all(axis=-1))

    def is_too_large(self, lanes: FloatFormat) -> Flags:
        return ~self.is_finite | (self.exponents > lanes.bias).any(axis=-1)

    def where(self, flags: Any, otherwise: "Float") -> "Float":
        """This number where `flags` is set. That lacks the last axis, or more of them."""
        pair = self, otherwise
        if self.is_complex != otherwise.is_complex:
            pair = (each if each.is_complex else each._beside(ZERO) for each in pair)
        first, second = (each.values for each in pair)
        spare = max(first.ndim, second.ndim, np.ndim(flags) + 1) - np.ndim(flags)
        return self._with(
            np.where(np.reshape(flags, np.shape(flags) + (1,) * spare), first, second)
        )

    def only_if(self, flags: Any) -> "Float":
        return self.where(flags, Float.of(self.form, 0.0))

    def negated_if(self, flags: Any) -> "Float":
        return (-self).where(flags, self)

    def conj(self) -> "Float":
        return self.real._beside(-self.imag.values) if self.is_complex else self

    def __neg__(self) -> "Float":
        return self._with(-self.values)

    def __add__(self, other: "Float") -> "Float":
        return self._rounded(np.add, other.values)

    def __sub__(self, other: "Float") -> "Float":
        return self._rounded(np.subtract, other.values)

    def __mul__(self, other: "Float") -> "Float":
        if not (self.is_complex and other.is_complex):
            return self._rounded(np.multiply, other.values)
        imaginary = self.real * other.imag + self.imag * other.real
        return self.real_product(other)._beside(imaginary.values)

    def real_product(self, other: "Float") -> "Float":
        real = self.real * other.real
        return real - self.imag * other.imag if self.is_complex and other.is_complex else real

    def __truediv__(self, real: "Float") -> "Float":
        return self._rounded(np.divide, real.values)

    def sqrt(self) -> "Float":
        return self._rounded(_sqrt)

    @property
    def _finite_parts(self) -> Flags:
        return _is_finite(self.values).astype(bool)

    def _with(self, values: Any) -> "Float":
        return Float(self.form, values)

    def _beside(self, imaginary: Any) -> "Float":
        return self._with(np.concatenate(np.broadcast_arrays(self.values, imaginary), axis=-1))

    def _rounded(self, operation: Any, *others: Any) -> "Float":
        with _mpfr.context(precision=self.form.precision), np.errstate(all="ignore"):
            return self._with(operation(self.values, *others)).within(self.form)


def running_sum(
    form: FloatFormat, start: Any, steps: Iterable[tuple[Any, Any]], *, clamps: bool
) -> tuple[list[Any], list[Any]]:
    """Each step multiplies a total by a weight, and adds a term. Returns what it was in between,
    where it may be below the range of `form`, and after. One that `clamps` is first made zero if it
    is negative. A weight of None stands for 1, and a weight of 0 clears even a NaN."""
    allowed, exponent, total = _exponents(form), _mpfr.get_exp, start
    before, after = [], []
    with _mpfr.context(precision=form.precision):
        for weight, term in steps:
            if clamps and total < 0:
                total = ZERO
            if weight is None:
                before.append(total)
            else:
                before.append(total := total * weight if weight else ZERO)
                total = total if exponent(total) in allowed else ZERO
            total += term
            after.append(total := total if exponent(total) in allowed else _outside(total))
    return before, after
