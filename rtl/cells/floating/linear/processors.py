"""The two kinds of processor: one makes every rotation, and one for each column applies them."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .....spec import Status
from .....spec.float_precision import FloatPrecision
from ....backend.census import census
from ....backend.repeated import Repeated
from ....floating.layout import layout
from ....floating.number import Datapath, Float
from ....payloads import VERDICT
from ....primitives.pipeline import register
from ...family import TASK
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
        """r_kk and x_k. The row that `begins` is its problem's first."""
        number = self.number(self.precision.parts)
        return data.StructLayout({"r": number, "x": number, "task": TASK, "begins": 1})

    @property
    def rotation(self) -> data.StructLayout:
        """With it go the unit that turns the row upright, and the diagonal's own answer."""
        parts, names = self.precision.parts, METHODS[self.precision.algorithm].ROTATION
        numbers = {name: self.number(1 if name == "c" else parts) for name in (*names, "unit")}
        return data.StructLayout(numbers | {"answer": self.answer})


def _row(path: Datapath, task: Any, clock: int = 0) -> Row:
    return Row(*(path.timed(task[name], clock) for name in Row._fields))


class Rotator(Repeated):
    """Makes the rotation `o` from the diagonal `i`, `latency` clocks later."""

    i: Any
    o: Any
    latency: int
    """Known once it is built."""

    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        super().__init__({"i": In(shapes.diagonal), "o": Out(shapes.rotation)}, shapes)

    def build(self) -> Module:
        m, precision, task = Module(), self._shapes.precision, self.i.task
        path, method = Datapath(m, precision.working), METHODS[precision.algorithm]
        kept: Any = {name: Signal(self._shapes.number(1), name=name) for name in method.START}
        memory = {
            name: path.where(
                path.timed(self.i.begins), path.constant(start), path.number(kept[name])
            )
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
        remembered = [kept[name].eq(number[clock]) for name, number in made.memory.items()]
        with m.If(path.timed(task.diagonal)[clock] if remembered else 0):
            m.d.sync += remembered
        return m


class ColumnProcessor(Repeated):
    """Holds x_j, and turns column j of R into column j of U.

    Ports: `i` and `task` arrive together. A clock later the diagonal arrives on `found`, or is this
    entry, and after another it leaves on `found_out`. The `rotation` arrives at `wait`, and leaves
    a clock later. `o` follows at `latency`, and the next row may come from then on.
    """

    i: Any
    task: Any
    found: Any
    found_out: Any
    rotation: Any
    rotation_out: Any
    o: Any
    latency: int
    """Known once it is built."""

    def __init__(self, shapes: Shapes, wait: int, *, first: bool) -> None:
        self._shapes, self._wait, self._first = shapes, wait, first
        members = {
            "i": In(shapes.entry),
            "task": In(TASK),
            "found": In(shapes.diagonal),
            "found_out": Out(shapes.diagonal),
            "rotation": In(shapes.rotation),
            "rotation_out": Out(shapes.rotation),
            "o": Out(shapes.answer),
        }
        super().__init__(members, (shapes, wait, first))

    def build(self) -> Module:
        m, precision, wait = Module(), self._shapes.precision, self._wait
        path, task = Datapath(m, precision.working), register(m, self.task, "arrived")
        r = path.unpack(precision.lanes, map(path.timed, self.i))
        kept: Any = Signal(self._shapes.number(precision.parts), name="kept")
        x = self._hold(m, task, r[1], kept)
        m.d.sync += self.rotation_out.eq(self.rotation)
        own = path.timed(self.rotation.answer, wait)
        diagonal = path.timed(task.diagonal, 1)

        if self._first:
            answer = path.staged(lambda on, own: Mux(on, own, 0), diagonal, own)
            if precision.algorithm == "A":
                self._keep(path, kept, path.number(self.rotation.s, wait), task)
        else:
            u, x_out = self._rotate(path, task, r, path.number(x, 1))
            self._keep(path, kept, x_out, task)
            rotates, works = path.timed(task.rotates, 1), path.timed(task.rotates | task.solves, 1)
            too_large = (rotates & u.is_too_large(precision.lanes)) | (works & ~x_out.is_finite)
            answer = path.staged(
                lambda on, own, code, overflow: Mux(on, own, Cat(code, 0, overflow)),
                diagonal,
                own,
                u.only_if(rotates).pack(precision.lanes),
                too_large,
            )
        self.latency = answer.clock
        m.d.comb += self.o.eq(answer[answer.clock])
        return m

    def _hold(self, m: Module, task: Any, entry: Any, kept: Any) -> Any:
        """x_j, for this task. A row that a reset cut short may spoil `kept`, but not a new x."""
        given, begins = Signal(kept.shape(), name="given"), Signal()
        with m.If(task.opens):
            m.d.sync += [given.eq(entry), begins.eq(1)]
        with m.Elif(task.solves | task.rotates):
            m.d.sync += begins.eq(0)
        x: Any = Signal(kept.shape(), name="x")
        m.d.comb += x.eq(Mux(begins, given, kept))
        m.d.sync += self.found_out.eq(Mux(task.diagonal, Cat(entry, x, task, begins), self.found))
        return x

    def _rotate(self, path: Datapath, task: Any, r: Float, x: Float) -> tuple[Float, Float]:
        method = METHODS[self._shapes.precision.algorithm]
        rotation = {
            name: path.number(self.rotation[name], self._wait)
            for name in (*method.ROTATION, "unit")
        }
        return method.apply(_row(path, task, 1), turned(r, rotation.pop("unit")), x, **rotation)

    def _keep(self, path: Datapath, kept: Any, x: Float, task: Any) -> None:
        value, works = x[x.clock], path.timed(task.solves | task.rotates, 1)[x.clock]
        with path.m.If(works):
            path.m.d.sync += kept.eq(value)


@cache
def latencies(shapes: Shapes, wait: int) -> tuple[int, int]:
    """When a rotation reaches a column, if its diagonal has waited so long; and the answer's clock.

    They follow from the equations, and so are found by building them.
    """
    census(rotator := Rotator(shapes))
    census(processor := ColumnProcessor(shapes, wait + rotator.latency, first=False))
    return wait + rotator.latency, processor.latency
