"""What the triangular and folded arrays have in common."""

from abc import abstractmethod
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec import Command, Core
from ..spec.action import Action
from .streams import operation_layout, result_layout


class FactorArray(wiring.Component):
    """Applies the operations on `i` to its factors, and answers each on `o`, in order.

    It goes on after a fault, with a factor that no longer means anything: going back to a bank
    from before the fault is up to the caller, who signals with `commit` that the last snapshot is
    good. At most `capacity` operations are inside at once.
    """

    i: Any
    o: Any
    commit: Signal

    def __init__(self, core: Core, banks: int, tag: data.Layout) -> None:
        self.core, self.banks, self.tag = core, banks, tag
        members = {
            "i": In(stream.Signature(operation_layout(core, banks, tag))),
            "o": Out(stream.Signature(result_layout(core, tag))),
            "commit": In(1),
        }
        super().__init__(members)

    @abstractmethod
    def elaborate(self, platform: Any) -> Module: ...


def action_for(command: Value, selected: Value) -> Value:
    """The `Action` for a row of cells, given whether the command's index names that row."""
    reading = Mux(selected, Action.READ, Action.CARRY)
    action = Mux(selected & (command == Command.LOAD), Action.LOAD, Action.HOLD)
    action = Mux(command == Command.READ, reading, action)
    action = Mux(command == Command.DOWNDATE, Action.DOWNDATE, action)
    return Mux(command == Command.UPDATE, Action.UPDATE, action)


def has_room(m: Module, capacity: int, enters: Value, leaves: Value) -> Value:
    """Credits: high while fewer than `capacity` things have entered and not left. A register."""
    # Counting down from one short of the capacity leaves the answer in the sign bit.
    spare = Signal(range(-1, capacity), init=capacity - 1)
    left = Signal()
    m.d.sync += [left.eq(leaves), spare.eq(spare + left - enters)]
    return ~spare[-1]
