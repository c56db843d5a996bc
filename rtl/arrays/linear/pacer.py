"""Follows the linear array's packets, and paces their rows."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....spec import Command, Core
from ....spec.linear import OPENERS
from ...payloads import index_shape, request_layout, row_layout
from ...primitives.pipeline import drive
from .timing import LinearTiming


def duty_layout(core: Core) -> data.StructLayout:
    """What a request asks of the processors. One that is out of turn asks nothing."""
    flags = dict.fromkeys(("opens", "solves", "rotates", "downdate"), 1)
    return data.StructLayout({**flags, "row": index_shape(core)})


class Pacer(wiring.Component):
    """Takes a request from `i` when `room` is high and the processors have finished with x.

    A clock later `issued` is high, with the request's `x` and `duty`.
    """

    i: Any
    room: Signal
    issued: Signal
    x: Any
    duty: Any

    def __init__(self, timing: LinearTiming) -> None:
        self._timing, core = timing, timing.core
        super().__init__(
            {
                "i": In(stream.Signature(request_layout(core))),
                "room": In(1),
                "issued": Out(1),
                "x": Out(row_layout(core)),
                "duty": Out(duty_layout(core)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, core, request = Module(), self._timing.core, self.i.payload
        two_passes, merged = core.algorithm == "A", core.algorithm == "A-merged"
        wait, rested = Signal(range(self._timing.longest_interval)), Signal(init=1)
        is_open, downdate, first_pass = Signal(), Signal(), Signal()
        row = Signal(index_shape(core))

        m.d.comb += self.i.ready.eq(rested & self.room)
        accepted = self.i.valid & self.i.ready
        m.d.sync += [self.issued.eq(accepted), self.duty.eq(0)]
        drive(m, self.x, request.x, "x_issued")
        with m.If(~rested):
            m.d.sync += [wait.eq(wait - 1), rested.eq(wait == 1)]

        def pause(opener: Command, command: Command) -> None:
            m.d.sync += [wait.eq(self._timing.interval(opener, command) - 1), rested.eq(0)]

        opens_downdate = request.command == Command.DOWNDATE
        due = Mux(first_pass, Command.SOLVE, Command.LOAD)
        with m.If(accepted & request.command.matches(*OPENERS)):
            m.d.sync += [self.duty.opens.eq(1), self.duty.downdate.eq(opens_downdate)]
            m.d.sync += [is_open.eq(1), row.eq(0), downdate.eq(opens_downdate)]
            m.d.sync += first_pass.eq(opens_downdate & two_passes)
        with m.Elif(accepted & is_open & (request.command == due) & (request.index == row)):
            m.d.sync += [
                self.duty.solves.eq(first_pass | (downdate & merged)),
                self.duty.rotates.eq(~first_pass),
                self.duty.downdate.eq(downdate),
                self.duty.row.eq(row),
            ]
            at_bottom = row == core.n - 1
            with m.If(first_pass):
                pause(Command.DOWNDATE, Command.SOLVE)
                m.d.sync += [row.eq(row + ~at_bottom), first_pass.eq(~at_bottom)]
            with m.Elif(downdate & two_passes):
                pause(Command.DOWNDATE, Command.LOAD)
                m.d.sync += [row.eq(row - 1), is_open.eq(row != 0)]
            with m.Else():
                with m.If(downdate):
                    pause(Command.DOWNDATE, Command.LOAD)
                with m.Else():
                    pause(Command.UPDATE, Command.LOAD)
                m.d.sync += [row.eq(row + 1), is_open.eq(~at_bottom)]
        with m.Elif(accepted):
            m.d.sync += is_open.eq(0)
        return m
