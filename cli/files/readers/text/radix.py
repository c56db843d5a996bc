"""Columns of bit patterns, as logic analysers and simulators write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...reading import RADICES

DECLARED = {"hex": 16, "hexadecimal": 16, "binary": 2, "octal": 8}
DECLARED |= dict.fromkeys(("signed", "unsigned", "decimal", "smag", "signed_magnitude", "real"), 10)
"""The words of a line of radices."""

_MARKED = re.compile(r"0(?=[xb])([xb])([0-9a-f_]+)|(\d+)?'s?([hbo])([0-9a-f_]+)", re.IGNORECASE)
_MARKS = {"x": 16, "h": 16, "b": 2, "o": 8}
_BUS = re.compile(r"[\[(<](\d+)(?::|\.\.| downto )(\d+)[\])>]\s*$")
_HEX = re.compile(r"[0-9a-f]+", re.IGNORECASE)


def is_marked(field: str) -> bool:
    """As C and Verilog write it: 0x1f, 8'h1f."""
    return bool(_MARKED.fullmatch(field))


def may_be_hex(fields: Sequence[str]) -> bool:
    """Digits alone and all of one length, of which some can only be hexadecimal."""
    if len(set(map(len, fields))) != 1 or not all(map(_HEX.fullmatch, fields)):
        return False
    odd = (
        re.fullmatch(r"0\d*e\d+|(?=.*\d)(?!\d+e\d+$).*[a-f].*", f, re.IGNORECASE) for f in fields
    )
    return len(fields[0]) > 2 and any(odd)


@dataclass
class Patterns:
    """Reads one column. Its width is its name's, or else that of its fields if all agree."""

    base: int | None
    bits: int | None
    _widths: frozenset[int] = frozenset()

    @classmethod
    def of(cls, name: str, radix: str, sample: Sequence[str]) -> Self | None:
        """None for a decimal column."""
        base = (DECLARED | RADICES).get(radix)
        if base == 10 or not (base or any(map(is_marked, sample))):
            return None
        bus = _BUS.search(name)
        return cls(base, abs(int(bus[1]) - int(bus[2])) + 1 if bus else None)

    def parse(self, field: str) -> int | None:
        base, digits, stated = self.base, field.strip(), None
        if (marked := _MARKED.fullmatch(digits)) and not (base == 16 and _HEX.fullmatch(digits)):
            base = _MARKS[(marked[1] or marked[4]).lower()]
            digits = marked[2] or marked[5]
            stated = marked[3]
        digits = digits.replace("_", "")
        if not base or not _HEX.fullmatch(digits) or int(max(digits.lower()), 16) >= base:
            return None
        width = int(stated) if stated else len(digits) * (base - 1).bit_length()
        self._widths |= {width}
        value = int(digits, base)
        return value if value.bit_length() <= min(self.bits or width, 64) else None

    @property
    def width(self) -> int | None:
        return self.bits or (min(self._widths) if len(self._widths) == 1 else None)

    def signed(self, patterns: NDArray[np.uint64]) -> NDArray[np.int64] | None:
        """In two's complement, if that makes any difference."""
        if not self.width or not 1 < self.width <= 64 or not (patterns >> self.width - 1).any():
            return None
        return (patterns << 64 - self.width).view(np.int64) >> 64 - self.width
