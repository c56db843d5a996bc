"""Registers and delays. No data has a reset, so tools may pack it into shift registers or RAM."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ..backend.repeated import Repeated
from .ram import pipelined_ram

_MIN_RAM_DELAY = 12  # clocks; shorter delays are cheaper as flip-flops
_MIN_RAM_BITS = 400


def register(m: Module, value: Any, name: str) -> Any:
    """`value` one clock later, with the same shape or layout."""
    later = Signal(value.shape(), name=name, reset_less=True)
    m.d.sync += later.eq(value)
    return later


def drive(m: Module, port: Any, value: Any, name: str) -> None:
    """Give an output port `value`, one clock later."""
    m.d.comb += port.eq(register(m, value, name))


def wire(m: Module, value: Any, name: str) -> Any:
    """`value` under a name. Amaranth builds an unnamed expression anew at each use."""
    named = Signal(value.shape(), name=name)
    m.d.comb += named.eq(value)
    return named


class Taps:
    """A shift register that grows as it is read: `taps[t]` is the value at clock t.

    `start` is the clock at which the value itself is ready, so that all the taps of one
    component can count from its input. Read it outside any `m.If`, which would hold for the
    registers that it grows.
    """

    def __init__(self, m: Module, value: Any, name: str, start: int = 0) -> None:
        self._m, self._name, self.start, self._taps = m, name, start, [value]

    def __getitem__(self, clock: int) -> Any:
        if clock < self.start:
            raise IndexError(f"{self._name} is ready at clock {self.start}, not {clock}")
        if isinstance(self._taps[0], Const):
            return self._taps[0]
        while (next_clock := self.start + len(self._taps)) <= clock:
            self._taps.append(register(self._m, self._taps[-1], f"{self._name}_{next_clock}"))
        return self._taps[clock - self.start]


class Delay(Repeated):
    """`o` is `i`, some clocks later: through block RAM where that is smaller than flip-flops."""

    i: Signal
    o: Signal

    def __init__(self, bits: int, clocks: int) -> None:
        self.clocks = clocks
        super().__init__({"i": In(bits), "o": Out(bits)}, (bits, clocks))

    def build(self) -> Module:
        m = Module()
        if self.clocks < _MIN_RAM_DELAY or self.clocks * len(self.i) < _MIN_RAM_BITS:
            m.d.comb += self.o.eq(Taps(m, self.i, "tap")[self.clocks])
            return m

        depth = self.clocks - 1
        write, read = pipelined_ram(m, len(self.i), 1 << depth.bit_length(), "line", block=True)
        # It counts down to -1, so that its sign says when to start again.
        oldest = Signal(signed(len(read.addr) + 1), init=-1)
        m.d.sync += oldest.eq(Mux(oldest[-1], depth - 2, oldest - 1))
        m.d.comb += [
            read.addr.eq(oldest),
            write.addr.eq(register(m, oldest, "newest")),
            write.data.eq(self.i),
            write.en.eq(1),
            self.o.eq(read.data),
        ]
        return m


def delayed(m: Module, value: Any, clocks: int, name: str) -> Any:
    """`value` some clocks later, with the same shape or layout."""
    if clocks == 0 or not len(Value.cast(value)):
        return value
    m.submodules[name] = delay = Delay(len(Value.cast(value)), clocks)
    later = Signal(value.shape(), name=f"{name}_delayed")
    m.d.comb += [delay.i.eq(value), later.eq(delay.o)]
    return later


class Unshared(Delay):
    """A delay that a device's synthesis is told not to merge with its equals."""


def unshared(m: Module, value: Value, name: str) -> Value:
    """`value` one clock later, from a register that can be placed beside its own loads."""
    m.submodules[name] = delay = Unshared(len(value), 1)
    m.d.comb += delay.i.eq(value)
    return delay.o


def delayed_valid(m: Module, valid: Value, clocks: int, name: str) -> Value:
    """A one-bit delay that reset empties."""
    if clocks == 0:
        return valid
    line = Signal(clocks, name=name)
    m.d.sync += line.eq(line << 1 | valid)
    return line[-1]


def counter(m: Module, modulus: int, steps: Value, name: str) -> tuple[Value, Value]:
    """How many clocks `steps` has been high in, modulo `modulus`, and whether this one wraps."""
    count = Signal(range(modulus), name=name)
    with m.If(steps):
        m.d.sync += count.eq(Mux(count == modulus - 1, 0, count + 1))
    return count, steps & (count == modulus - 1)
