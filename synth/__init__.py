"""From a core to Verilog, to a routed design and to a bitstream."""

from .board_design import BoardReport, build_board
from .boards import Board
from .bundle import generate
from .report import Report, synthesize

__all__ = ["Board", "BoardReport", "Report", "build_board", "generate", "synthesize"]
