"""Rows and factors in the forms in which people save them."""

from .factor import read_factor
from .matrix import check_matrix_path, write_factor, write_trace
from .outputs import check_outputs
from .rows import Recording, read_rows

__all__ = [
    "Recording",
    "check_matrix_path",
    "check_outputs",
    "read_factor",
    "read_rows",
    "write_factor",
    "write_trace",
]
