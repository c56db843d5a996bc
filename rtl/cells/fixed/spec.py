"""The parameters of a row of cells: what they hand to each other, and when."""

from dataclasses import dataclass

from amaranth import signed
from amaranth.lib import data

from ....spec import Core
from ....spec.precision import Precision
from ...fixed.accumulator import term_latency
from ...fixed.arithmetic import GUARDED_PRODUCT, PRODUCT, SHIFT_LEFT
from ...fixed.root import mantissa_bits, reciprocal_latency, root_latency
from ...payloads import VERDICT
from ...primitives.storage import RegisterStorage, Storage


@dataclass(frozen=True)
class CellSpec:
    """The parameters that the cells of one row share, and the layouts and clocks that follow.

    Clocks count from x_k's arrival at the boundary cell. `storage` is the boundary cell's and
    `entry_storage` the internal cells'. `gain` is for rows with right-hand sides; `thrifty` saves a
    DSP block in each boundary cell, for some 300 LUTs.
    """

    precision: Precision
    algorithm: str = "C"
    storage: Storage = RegisterStorage()  # noqa: RUF009 (frozen)
    entry_storage: Storage = RegisterStorage()  # noqa: RUF009
    gain: bool = False
    thrifty: bool = False

    @classmethod
    def of(cls, core: Core) -> "CellSpec":
        """Cells for a core's format and algorithm that hold one value each, in registers."""
        return cls(Precision.of(core), "B" if core.algorithm == "B" else "C", gain=core.rhs > 0)

    @property
    def entry(self) -> data.ArrayLayout:
        """A real or complex code."""
        return data.ArrayLayout(signed(self.precision.width), self.precision.parts)

    @property
    def sample(self) -> data.StructLayout:
        """An entry of x, and whether its column has overflowed in a row above."""
        return data.StructLayout({"x": self.entry, "overflow": 1})

    @property
    def answer(self) -> data.StructLayout:
        """One column of a response, with the `Status` that this column gives it."""
        return data.StructLayout({"x": self.entry, "verdict": VERDICT})

    @property
    def pivot(self) -> data.StructLayout:
        """All that (15) needs."""
        return data.StructLayout(
            {
                "x": self.entry,  # x_k, negated in a downdate; zero if the row of R is untouched
                "reciprocal": mantissa_bits(self.precision),  # 1/u_kk, normalised...
                "shift": range(self.precision.max_shift + 1),  # ...by this much
                "update": 1,
                "downdate": 1,
                "load": 1,
                "divides": 1,  # the new entries are quotients
                "verbatim": 1,  # the new entries are x itself
            }
        )

    @property
    def rotation(self) -> data.StructLayout:
        """All that (16) needs. The cosine is negated, since -1 has a code and +1 has none."""
        members = {"minus_cos": signed(self.precision.width), "sin": self.entry}
        if self.algorithm == "B":
            members["exponent"] = range(self.precision.max_shift + 2)  # pyright: ignore
        return data.StructLayout(members)

    @property
    def square_clock(self) -> int:
        """u_kk² is ready."""
        return term_latency(self.precision) + 1

    @property
    def root_clock(self) -> int:
        return self.square_clock + root_latency(self.precision)

    @property
    def rotation_lag(self) -> int:
        """From pivot to rotation: the internal cell sums, divides, saturates and selects."""
        to_sum = term_latency(self.precision) + 1
        return to_sum + SHIFT_LEFT + GUARDED_PRODUCT + 2

    @property
    def pivot_clock(self) -> int:
        return self.square_clock + reciprocal_latency(self.precision)

    @property
    def rotation_clock(self) -> int:
        return self.pivot_clock + self.rotation_lag

    @property
    def internal_latency(self) -> int:
        """From the pivot to x': after the rotation, multiply, add, round and saturate."""
        scaling = SHIFT_LEFT if self.algorithm == "B" else 0
        return self.rotation_lag + PRODUCT + self.precision.parts + scaling + 2

    @property
    def answer_clock(self) -> int:
        """The boundary cell's answer and verdict are ready."""
        return self.root_clock + 2

    @property
    def latency(self) -> int:
        """From x to x' in any one column."""
        return self.pivot_clock + self.internal_latency
