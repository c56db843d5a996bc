"""The two kinds of processor: one makes every rotation, and one for each column applies them."""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .....spec import Status
from .....spec.float_precision import FloatPrecision
from ....backend.census import census
from ....backend.repeated import Repeated
from ....floating.layout import layout
from ....floating.number import Datapath
from ....payloads import VERDICT
from ....primitives.pipeline import register
from ...family import TASK
from ...line import recalled
from .methods import METHODS, Row, turned, upright


@dataclass(frozen=True)
class Shapes:
    precision: FloatPrecision

    def number(self, parts: int) -> data.ArrayLayout:
        return data.ArrayLayout(layout(self.precision.working), parts)

    @property
    def entry(self) -> data.ArrayLayout:
        return data.ArrayLayout(signed(self.precision.lanes.width), self.precision.parts)

    @property
    def answer(self) -> data.StructLayout:
        return data.StructLayout({"x": self.entry, "verdict": VERDICT})

    @property
    def diagonal(self) -> data.StructLayout:
        """r_kk and x_k, with their task; or with none, the task of the first processor."""
        number = self.number(self.precision.parts)
        return data.StructLayout({"r": number, "x": number, "task": TASK})

    @property
    def rotation(self) -> data.StructLayout:
        """With it go the unit that turns the row upright, and the diagonal's own answer."""
        parts, names = self.precision.parts, METHODS[self.precision.algorithm].ROTATION
        numbers = {name: self.number(1 if name == "c" else parts) for name in (*names, "unit")}
        return data.StructLayout(numbers | {"answer": self.answer})


class Clocks(NamedTuple):
    """Of a processor, from its entry."""

    rotation: int
    answer: int = 0
    loop: int = 0


def _row(path: Datapath, task: Any, clock: int = 0) -> Row:
    return Row(*(path.timed(task[name], clock) for name in Row._fields))


class Rotator(Repeated):
    """Makes the rotation `o` from the diagonal `i`, `latency` clocks later."""

    i: Any
    o: Any
    latency: int
    """Known once it is built."""

    def __init__(self, shapes: Shapes, loop: int = 0) -> None:
        self._shapes, self._loop = shapes, loop
        super().__init__({"i": In(shapes.diagonal), "o": Out(shapes.rotation)}, (shapes, loop))

    def build(self) -> Module:
        m, precision, task = Module(), self._shapes.precision, self.i.task
        path, method = Datapath(m, precision.working), METHODS[precision.algorithm]
        returned = {name: Signal(self._shapes.number(1), name=name) for name in method.START}
        memory = {
            name: path.number(recalled(m, task, path.constant(start)[0], returned[name]))
            for name, start in method.START.items()
        }
        r, x = path.number(self.i.r), path.number(self.i.x)
        size, unit = upright(r)
        made = method.make(_row(path, task), size, x, memory)

        outputs = made.rotation | {"unit": unit}
        verdict = path.staged(
            lambda finite, indefinite, overflow: Mux(
                finite & indefinite, Status.INDEFINITE, Mux(finite & ~overflow, 0, Status.OVERFLOW)
            ),
            r.is_finite & x.is_finite,
            made.indefinite,
            made.u.is_too_large(precision.lanes) & path.timed(task.rotates),
        )
        u = made.u.only_if(path.timed(task.rotates)).pack(precision.lanes)
        results = *outputs.values(), *made.memory.values(), verdict, u
        self.latency = clock = max(result.clock for result in results)
        m.d.comb += [self.o[name].eq(number[clock]) for name, number in outputs.items()]
        m.d.comb += [self.o.answer.x.eq(u[clock]), self.o.answer.verdict.eq(verdict[clock])]
        loop = max(self._loop, clock)
        m.d.comb += [returned[name].eq(number[loop]) for name, number in made.memory.items()]
        return m


class ColumnProcessor(Repeated):
    """Holds x_j, and turns column j of R into column j of U.

    Ports: `i` and `task` arrive together. A clock later the diagonal arrives on `found`, or is this
    entry, and after another it leaves on `found_out`. The `rotation` too leaves a clock later.
    """

    i: Any
    task: Any
    found: Any
    found_out: Any
    rotation: Any
    rotation_out: Any
    o: Any
    clocks: Clocks
    """Those that it was given, but once it is built no sooner than its equations allow."""

    def __init__(self, shapes: Shapes, clocks: Clocks, *, first: bool) -> None:
        self._shapes, self.clocks, self._first = shapes, clocks, first
        members = {
            "i": In(shapes.entry),
            "task": In(TASK),
            "found": In(shapes.diagonal),
            "found_out": Out(shapes.diagonal),
            "rotation": In(shapes.rotation),
            "rotation_out": Out(shapes.rotation),
            "o": Out(shapes.answer),
        }
        super().__init__(members, (shapes, clocks, first))

    def build(self) -> Module:
        m, precision, wait = Module(), self._shapes.precision, self.clocks.rotation
        path, task = Datapath(m, precision.working), register(m, self.task, "arrived")
        returned: Any = Signal(self._shapes.number(precision.parts), name="returned")
        r = path.unpack(precision.lanes, map(path.timed, self.i))
        x = path.number(recalled(m, task, r[1], returned), 1)
        found = Mux(task.diagonal | self._first, Cat(r[1], x[1], task), self.found)
        m.d.sync += [self.found_out.eq(found), self.rotation_out.eq(self.rotation)]

        method, row = METHODS[precision.algorithm], _row(path, task, 1)
        rotation = {name: path.number(self.rotation[name], wait) for name in method.ROTATION}
        answer, x_out = path.timed(self.rotation.answer, wait), x
        rotates = path.timed(task.rotates, 1)
        if self._first:
            answer = path.staged(lambda on, own: Mux(on, own, 0), row.diagonal, answer)
        else:
            unit = path.number(self.rotation.unit, wait)
            u, x_out = method.apply(row, turned(r, unit), x, **rotation)
            too_large = rotates & u.is_too_large(precision.lanes)
            answer = path.staged(
                lambda on, own, code, overflow: Mux(on, own, Cat(code, 0, overflow)),
                row.diagonal,
                answer,
                u.only_if(rotates).pack(precision.lanes),
                too_large | ((rotates | row.solves) & ~x_out.is_finite),
            )
        x_out = method.kept(row, rotates, x, x_out, **rotation)

        loop = max(self.clocks.loop, x_out.clock - 1)
        self.clocks = Clocks(wait, max(self.clocks.answer, answer.clock), loop)
        m.d.comb += self.o.eq(answer[self.clocks.answer])
        if x_out is not x:
            m.d.comb += returned.eq(x_out[1 + loop])
        return m


@cache
def clocks_of(shapes: Shapes, n: int) -> Clocks:
    """They follow from the equations, and so are found by building those."""
    census(rotator := Rotator(shapes))
    census(processor := ColumnProcessor(shapes, Clocks(n + 1 + rotator.latency), first=False))
    return processor.clocks
