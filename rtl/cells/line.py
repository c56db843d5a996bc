"""The shape of a line of processors, and where each finds what its problem has left for a row."""

from collections.abc import Callable
from typing import Any

from amaranth import Module, Mux, Signal


def line_up(
    m: Module, rotator: Any, processor: Callable[[bool], Any], entries: list[Any], tasks: list[Any]
) -> list[Any]:
    """A processor for each column, which is told whether it is the first. Returns their answers.

    A row of R has one diagonal entry, so one `rotator` makes every rotation. The diagonal travels
    right to it, and its rotation sets out again from the left.
    """
    m.submodules.rotator = rotator
    answers, found, rotation = [], 0, rotator.o
    for j, (entry, task) in enumerate(zip(entries, tasks, strict=True)):
        m.submodules[f"processor{j}"] = column = processor(j == 0)
        m.d.comb += [column.i.eq(entry), column.task.eq(task)]
        m.d.comb += [column.found.eq(found), column.rotation.eq(rotation)]
        found, rotation = column.found_out, column.rotation_out
        answers.append(column.o)
    m.d.comb += rotator.i.eq(found)
    return answers


def recalled(m: Module, task: Any, opened: Any, returned: Any) -> Any:
    """`opened` is what a problem begins with, and `returned` what is coming round the loop.

    Only the newest problem can lack its next row, so one register holds what has to wait.
    """
    parked, found = (Signal(returned.shape(), name=name) for name in ("parked", "recalled"))
    with m.If(task.opens | task.parks):
        m.d.sync += parked.eq(Mux(task.opens, opened, returned))
    m.d.comb += found.eq(Mux(task.chained, returned, parked))
    return found
