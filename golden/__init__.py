"""Reference models: the algorithms in floating point, and the hardware in integers."""

from .algorithms.factor import downdate, modify, update, weights
from .algorithms.steps import NotPositiveDefinite
from .top import IntegerModel

__all__ = [
    "IntegerModel",
    "NotPositiveDefinite",
    "downdate",
    "modify",
    "update",
    "weights",
]
