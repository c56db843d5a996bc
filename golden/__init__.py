"""Reference models: the algorithms in floating point, and the hardware in integers."""

from .floating import downdate, modify, update, weights
from .floating_algorithms import NotPositiveDefinite

__all__ = [
    "NotPositiveDefinite",
    "downdate",
    "modify",
    "update",
    "weights",
]
