"""Memories."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib.memory import Memory

ROM_LATENCY = 2


def ram(m: Module, shape: Any, depth: int, name: str, *, block: bool = False) -> tuple[Any, Any]:
    """The write port and the registered read port of a new memory.

    Reading an address while it is written gives no defined value, and no caller uses one.
    """
    attributes: dict[str, Any] = {"no_rw_check": 1} | ({"ram_style": "block"} if block else {})
    m.submodules[name] = memory = Memory(shape=shape, depth=depth, init=[], attrs=attributes)
    return memory.write_port(), memory.read_port()


def rom(m: Module, words: Sequence[int], bits: int, address: Value, name: str) -> Value:
    """words[address], ROM_LATENCY clocks later."""
    m.submodules[name] = memory = Memory(shape=bits, depth=len(words), init=words)
    port, word = memory.read_port(), Signal(bits, name=f"{name}_word", reset_less=True)
    m.d.comb += port.addr.eq(address)
    m.d.sync += word.eq(port.data)
    return word
