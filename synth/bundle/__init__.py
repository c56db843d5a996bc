"""The Verilog of a core, and what an engineer needs beside it."""

from .contents import generate

__all__ = ["generate"]
