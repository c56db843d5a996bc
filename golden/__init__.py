"""Reference models: the algorithms in floating point, and the hardware in integers."""

from .floating import downdate, modify, update, weights
from .floating_algorithms import NotPositiveDefinite
from .model import IntegerModel

__all__ = [
    "IntegerModel",
    "NotPositiveDefinite",
    "downdate",
    "modify",
    "update",
    "weights",
]
