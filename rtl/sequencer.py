"""From commands to steps: which factor each operation reads and writes, and what it answers."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec import Core
from .streams import INVALID, copied, extended


def order_layout(request: data.StructLayout) -> data.StructLayout:
    """A command as a sequencer gets it, with what an earlier attempt at it has shown.

    `refused`: it must change nothing. `keeps_oldest`: its window must not downdate.
    """
    return extended(request, marker=1, answered=1, refused=1, keeps_oldest=1)


def step_layout(request: data.StructLayout, factors: int) -> data.StructLayout:
    """One of the operations that a command sets off.

    The step that `answers` gives the response its row, and the one that `closes` sends it.
    One that `expires` is a window's own downdate, whose refusal is not the command's.
    """
    flags = ("marker", "answered", "refused", "invalid", "stale", "answers", "closes", "expires")
    return extended(request, reads=range(factors), writes=range(factors), **dict.fromkeys(flags, 1))


class Sequencer(wiring.Component):
    """Without a window, each command is one step on its channel's factor, in the same clock."""

    LATENCY = 0
    FACTORS = 1
    """For each channel."""

    i: Any
    o: Any
    commit: Signal
    rollback: Signal

    def __init__(self, core: Core, request: data.StructLayout) -> None:
        self.core = core
        members = {
            "i": In(stream.Signature(order_layout(request))),
            "o": Out(stream.Signature(step_layout(request, core.channels * self.FACTORS))),
            "commit": In(1),
            "rollback": In(1),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, order = Module(), self.i.payload
        invalid = order.command == INVALID
        factor = Mux(invalid, 0, order.channel)
        m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
        m.d.comb += copied(
            self.o.payload,
            order,
            command=Mux(order.refused, INVALID, order.command),
            invalid=invalid,
            reads=factor,
            writes=factor,
            answers=1,
            closes=1,
        )
        return m
