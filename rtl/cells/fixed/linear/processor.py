"""A processor of the linear array, made of the triangular array's cells."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .....spec import Status
from .....spec.action import Action
from ....backend.repeated import Repeated
from ....primitives.pipeline import delayed, drive, register
from ...family import ACTION, TASK, Place
from ..boundary import BoundaryCell
from ..internal import InternalCell
from ..spec import CellSpec

_LOAD, _ROTATE, _READ = range(3)


def rotation_interval(spec: CellSpec) -> int:
    """Clocks between rows: x_j goes through the cells, and back into its register."""
    return spec.latency + 1


def rotation_latency(spec: CellSpec) -> int:
    return _READ + spec.latency + 1


class RotationProcessor(Repeated):
    """Holds x_j, and turns column j of R into column j of U: updates, and Algorithms B and C.

    Each r_kj takes three beats in a cell: it is loaded, x_j is rotated against it, and u_kj is
    read. Above the diagonal the internal cell does this, with the rotation that comes from `left`.
    On it the boundary cell does, and makes the rotation. Either goes on to `right` a clock later.

    Ports: `i` and `task` arrive together, a row at most every `rotation_interval` clocks. `o`
    follows by `rotation_latency` clocks, and is otherwise zero. Only the diagonal gives a verdict,
    which covers the whole column. The `first` processor needs no internal cell, and the `last`
    makes no rotation.
    """

    i: Any
    task: Any
    left: Any
    right: Any
    o: Any

    def __init__(self, spec: CellSpec, *, first: bool, last: bool) -> None:
        self._spec, self._first, self._last = spec, first, last
        handed = data.StructLayout({"pivot": spec.pivot, "rotation": spec.rotation})
        members = {
            "i": In(spec.entry),
            "task": In(TASK),
            "left": In(handed),
            "right": Out(handed),
            "o": Out(spec.answer),
        }
        super().__init__(members, (spec, first, last))

    def build(self) -> Module:
        m, spec, task = Module(), self._spec, self.task
        on = self._history(m, task.rotates & task.diagonal, "on_diagonal")
        rotating = register(m, task.rotates, "rotating")

        x = Signal(spec.sample, reset_less=True)
        beat = Signal(spec.sample)
        with m.If(task.rotates):
            m.d.comb += beat.x.eq(self.i)
        with m.Elif(rotating):
            m.d.comb += beat.eq(x)

        answer = Signal(spec.answer)
        self._diagonal(m, beat, on, answer)
        if not self._first:
            above = self._history(m, task.rotates & ~task.diagonal, "above_diagonal")
            self._above_diagonal(m, beat, above, x, answer)
        with m.If(task.opens):
            m.d.sync += [x.x.eq(self.i), x.overflow.eq(0)]
        drive(m, self.o, answer, "answer_out")
        return m

    def _history(self, m: Module, flag: Value, name: str) -> Value:
        """Bit t is `flag` as it was t clocks ago."""
        past = Signal(_READ + self._spec.latency, name=name, reset_less=True)
        m.d.sync += past.eq(Cat(flag, past))
        # Only a reset lets a problem open so soon after a row, which must not then overwrite x_j.
        with m.If(self.task.opens):
            m.d.sync += past[: rotation_interval(self._spec)].eq(0)
        return Cat(flag, past)

    def _diagonal(self, m: Module, beat: Any, on: Value, answer: Any) -> None:
        spec = self._spec
        m.submodules.boundary = cell = BoundaryCell(spec, rotates=not self._last, place=Place.PIVOT)
        action, downdate = Signal(ACTION), register(m, self.task.downdate, "downdate")
        with m.If(on[_LOAD]):
            m.d.comb += action.eq(Action.LOAD)
        with m.Elif(on[_ROTATE]):
            m.d.comb += action.eq(Mux(downdate, Action.DOWNDATE, Action.UPDATE))
        with m.Elif(on[_READ]):
            m.d.comb += action.eq(Action.READ)
        m.d.comb += [cell.i.eq(beat), cell.action.eq(action), cell.access.write.eq(1)]

        result = Signal(spec.answer, reset_less=True)
        verdict = cell.answer.verdict
        # If r_kk itself is too large to load, the rotation's verdict means nothing.
        loaded = result.verdict == Status.OK
        with m.If(on[spec.answer_clock + _LOAD] | (on[spec.answer_clock + _ROTATE] & loaded)):
            m.d.sync += result.verdict.eq(verdict)
        with m.If(on[spec.answer_clock + _READ]):
            m.d.sync += result.x.eq(cell.answer.x)
        with m.If(on[spec.latency + _READ]):
            m.d.comb += answer.eq(result)

        if cell.rotates:
            handed: Any = Signal(self.right.shape(), reset_less=True)
            for name, clock in (("pivot", spec.pivot_clock), ("rotation", spec.rotation_clock)):
                own = on[clock + _LOAD] | on[clock + _ROTATE] | on[clock + _READ] | self._first
                m.d.sync += handed[name].eq(Mux(own, getattr(cell, name), self.left[name]))
            m.d.comb += self.right.eq(handed)

    def _above_diagonal(self, m: Module, beat: Any, above: Value, x: Any, answer: Any) -> None:
        spec = self._spec
        m.submodules.internal = cell = InternalCell(spec)
        m.d.comb += [
            cell.i.eq(delayed(m, beat, spec.pivot_clock, "beat")),
            cell.pivot.eq(self.left.pivot),
            cell.rotation.eq(self.left.rotation),
            cell.access.write.eq(1),
        ]
        # Turning a row to make its diagonal positive can overflow too.
        loading = register(m, cell.o.overflow, "loading_overflowed")
        with m.If(above[spec.latency + _ROTATE]):
            m.d.sync += [x.x.eq(cell.o.x), x.overflow.eq(cell.o.overflow | loading)]
        with m.If(above[spec.latency + _READ]):
            m.d.comb += answer.x.eq(cell.o.x)
