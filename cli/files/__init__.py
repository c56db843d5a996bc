"""Rows and factors in the forms in which people save them."""

from .factor import check_factor_path, read_factor, write_factor
from .outputs import check_outputs
from .rows import Recording, read_rows

__all__ = [
    "Recording",
    "check_factor_path",
    "check_outputs",
    "read_factor",
    "read_rows",
    "write_factor",
]
