"""From a core to Verilog, to a routed design and to a bitstream."""

from .report import Report, synthesize

__all__ = ["Report", "synthesize"]
