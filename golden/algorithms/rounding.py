"""Complex arithmetic as real operations, each rounded once, as hardware does them.

NumPy's own may fuse a product with a sum or divide by a reciprocal, and its `hypot` is the
platform's. For real numbers these functions are the plain operations.
"""

import math
from typing import Any

import numpy as np


def times(a: Any, b: Any) -> Any:
    if not (np.iscomplexobj(a) and np.iscomplexobj(b)):
        return a * b
    return (a.real * b.real - a.imag * b.imag) + 1j * (a.real * b.imag + a.imag * b.real)


def over(a: Any, real: Any) -> Any:
    return a.real / real + 1j * (a.imag / real) if np.iscomplexobj(a) else a / real


def squared(a: Any) -> Any:
    """|a|²"""
    return a.real * a.real + a.imag * a.imag if np.iscomplexobj(a) else a * a


def length(real: Any, a: Any) -> Any:
    """sqrt(real² + |a|²). A power of two changes no rounding, and keeps the squares in range."""
    scale = 2.0 ** (math.frexp(max(abs(real), abs(a.real), abs(a.imag)))[1] - 1)
    return np.sqrt(squared(real / scale) + squared(over(a, scale))) * scale
