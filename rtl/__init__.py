"""The hardware, in Amaranth: a whole core, and the two cells that every array is made of."""

from .boundary import BoundaryCell
from .cell_spec import CellSpec
from .internal import InternalCell
from .top import CholeskyCore, verilog

__all__ = ["BoundaryCell", "CellSpec", "CholeskyCore", "InternalCell", "verilog"]
