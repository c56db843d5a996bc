"""Real and complex floating-point numbers, whose operators build their own pipelines.

Each operator delays its earlier operand and rounds once, so a cell reads as its equations.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Value

from ...spec.float_format import FloatFormat
from .add import Adder
from .divide import Divider
from .layout import Kind, assembled, constant, is_finite, is_too_large, layout, packed, unpacked
from .multiply import FloatMultiplier
from .timed import Timed, Timeline, always, combined

CHOICE = 1
"""The latency of `Datapath.choose`."""


def product_latency(form: FloatFormat, parts: int) -> int:
    """Of two numbers with so many parts each."""
    return FloatMultiplier.latency(form) + (parts - 1) * Adder.LATENCY


class Datapath(Timeline):
    """Makes the numbers of one module, which all have the format `form`."""

    def __init__(self, m: Module, form: FloatFormat) -> None:
        super().__init__(m)
        self.form = form
        self.zero, self.one = self.constant(0), self.constant(1)

    def constant(self, value: float) -> "Float":
        return Float(self, [always(constant(self.form, value))])

    def number(self, parts: Iterable[Any], clock: int = 0) -> "Float":
        """From parts that have this format, or a narrower exponent."""
        timed = (self.timed(part, clock) for part in parts)
        return Float(self, (combined(self.changed, part) for part in timed))

    def unpack(self, lanes: FloatFormat, codes: Iterable[Timed]) -> "Float":
        """From IEEE 754's bits, a clock later."""
        parts = (self.staged(lambda bits: unpacked(lanes, bits, lanes), code) for code in codes)
        return Float(self, (combined(self.changed, part) for part in parts))

    def choose(self, *cases: tuple[Timed, "Float"], otherwise: "Float") -> "Float":
        """The number of the first case whose flag is set."""

        def chosen(last: Any, *pairs: Any) -> Any:
            for flag, part in reversed(list(zip(pairs[::2], pairs[1::2], strict=True))):
                last = Mux(flag, part, last)
            return layout(self.form)(last)

        count = max(len(number.parts) for _, number in (*cases, (None, otherwise)))
        parts = []
        for index in range(count):
            pairs = (timed for flag, number in cases for timed in (flag, number.part(index)))
            parts.append(self.staged(chosen, otherwise.part(index), *pairs))
        return Float(self, parts)

    def where(self, flag: Timed, chosen: "Float", otherwise: "Float") -> "Float":
        return self.choose((flag, chosen), otherwise=otherwise)

    def operate(self, unit: Any, latency: int, **inputs: Timed) -> Timed:
        clock = max(operand.clock for operand in inputs.values())
        self.m.submodules[self.name(type(unit).__name__.lower())] = unit
        self.m.d.comb += [getattr(unit, port).eq(value[clock]) for port, value in inputs.items()]
        return combined(self.changed, self.timed(unit.o, clock + latency))

    def changed(self, part: Any, **fields: Any) -> Any:
        """A part in this format, with some fields replaced."""
        kept = {name: part[name] for name in ("fraction", "exponent", "kind", "sign")}
        return assembled(self.form, **kept | fields)


class Float:
    """`number[t]` is its parts at clock t: the real, and perhaps the imaginary."""

    def __init__(self, path: Datapath, parts: Iterable[Timed]) -> None:
        self.path, self.parts = path, list(parts)
        self.clock = max(part.clock for part in self.parts)

    def __getitem__(self, clock: int) -> Value:
        return Cat(part[clock] for part in self.parts)

    def part(self, index: int) -> Timed:
        return (self.parts + self.path.zero.parts)[index]

    @property
    def real(self) -> "Float":
        return Float(self.path, self.parts[:1])

    @property
    def imag(self) -> "Float":
        return Float(self.path, [self.part(1)])

    def conj(self) -> "Float":
        return Float(self.path, [self.parts[0], *(-self).parts[1:]])

    def __neg__(self) -> "Float":
        return self.negated_if(always(True))

    def negated_if(self, flag: Timed) -> "Float":
        # Verilator 5.006 miscompiles some chains of exclusive ors that hold a comparison.
        return self._each(lambda part, on: {"sign": Mux(on, ~part.sign, part.sign)}, flag)

    def only_if(self, flag: Timed) -> "Float":
        """Or else zero, even in place of a NaN. It takes no clock."""
        return self._each(lambda part, on: {"kind": Mux(on, part.kind, Kind.ZERO)}, flag)

    def __add__(self, other: "Float") -> "Float":
        path, pairs = self.path, zip(self.parts, other.parts, strict=True)
        sums = (path.operate(Adder(path.form), Adder.LATENCY, left=a, right=b) for a, b in pairs)
        return Float(path, sums)

    def __sub__(self, other: "Float") -> "Float":
        return self + -other

    def __mul__(self, other: "Float") -> "Float":
        path = self.path
        if path.one in (self, other):
            return other if self is path.one else self
        if len(self.parts) == len(other.parts) == 2:
            imaginary = self.real * other.imag + self.imag * other.real
            return Float(path, self.real_product(other).parts + imaginary.parts)
        latency = FloatMultiplier.latency(path.form)
        products = (
            path.operate(FloatMultiplier(path.form), latency, left=left, right=right)
            for left in self.parts
            for right in other.parts
        )
        return Float(path, products)

    def real_product(self, other: "Float") -> "Float":
        """The real part of the product."""
        real = self.real * other.real
        return real - self.imag * other.imag if len(self.parts) == len(other.parts) == 2 else real

    def __truediv__(self, real: "Float") -> "Float":
        path, (divisor,) = self.path, real.parts
        latency = Divider.latency(path.form)
        quotients = (
            path.operate(Divider(path.form), latency, left=part, right=divisor)
            for part in self.parts
        )
        return Float(path, quotients)

    def sqrt(self) -> "Float":
        path, (left,) = self.path, self.parts
        unit = Divider(path.form, divides=False, roots=True)
        return Float(path, [path.operate(unit, Divider.latency(path.form), left=left)])

    def over_or_root(self, divisor: "Float", root: Timed) -> "Float":
        path, (left,), (right,) = self.path, self.parts, divisor.parts
        unit, latency = Divider(path.form, roots=True), Divider.latency(path.form)
        return Float(path, [path.operate(unit, latency, left=left, right=right, root=root)])

    @property
    def is_nonzero(self) -> Timed:
        return self._any(lambda part: part.kind != Kind.ZERO)

    @property
    def is_positive(self) -> Timed:
        return self.real._any(lambda part: (part.kind != Kind.ZERO) & ~part.sign)

    @property
    def is_negative(self) -> Timed:
        return self.real._any(lambda part: (part.kind != Kind.ZERO) & part.sign)

    @property
    def is_finite(self) -> Timed:
        return ~self._any(lambda part: ~is_finite(part))

    def is_too_large(self, lanes: FloatFormat) -> Timed:
        return self._any(lambda part: is_too_large(lanes, part))

    def pack(self, lanes: FloatFormat) -> Timed:
        """IEEE 754's bits of each part, a clock later."""
        return self.path.staged(lambda *parts: Cat(packed(lanes, p) for p in parts), *self.parts)

    def _each(self, change: Callable[..., dict[str, Any]], flag: Timed) -> "Float":
        def changed(part: Any, on: Value) -> Any:
            return self.path.changed(part, **change(part, on))

        return Float(self.path, (combined(changed, part, flag) for part in self.parts))

    def _any(self, test: Callable[[Any], Value]) -> Timed:
        return self.path.found(lambda *parts: reduce(or_, map(test, parts)), *self.parts)
