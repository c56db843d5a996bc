"""Which rows of R a row of cells serves, and how to share them out for the fewest multipliers."""

from collections.abc import Callable
from dataclasses import dataclass

from ...cells.family import Place


@dataclass(frozen=True)
class Fold:
    """One boundary cell and `lanes` internal cells, for some `rows` of a factor of order `n`.

    A row takes *beats* of `lanes` columns each. These *groups* of columns are lined up with the
    right edge, so that only a row's first beat has idle lanes.
    """

    n: int
    columns: int
    rows: range
    lanes: int

    @property
    def padding(self) -> int:
        """Lanes of group 0 that lie left of column 0."""
        return -self.columns % max(self.lanes, 1)

    @property
    def groups(self) -> int:
        return -(-self.columns // max(self.lanes, 1))

    def beats(self, row: int) -> int:
        return max(-(-(self.columns - 1 - row) // max(self.lanes, 1)), 1)

    def lane(self, column: int) -> int:
        return (column + self.padding) % self.lanes

    def beat(self, row: int, column: int) -> int:
        """In which of its beats a row takes that column."""
        return (column + self.padding) // self.lanes - (self.groups - self.beats(row))

    @property
    def slots(self) -> int:
        """The clocks for which one operation keeps these cells."""
        return sum(map(self.beats, self.rows))

    @property
    def place(self) -> Place:
        if self.rows.stop > self.n:
            return Place.ANY if self.lanes else Place.NORM
        return Place.FIRST if self.rows == range(1) else Place.PIVOT


def cheapest(
    n: int, columns: int, frame: int, most_beats: int, cost: Callable[[Fold], int]
) -> tuple[Fold, ...]:
    """The chain of folds of least cost that takes an operation every `frame` clocks."""
    best: dict[int, tuple[int, int, tuple[Fold, ...]]] = {columns: (0, 0, ())}
    for first in reversed(range(columns)):
        entries, chains = columns - 1 - first, []
        for lanes in range(-(-entries // most_beats), entries + 1):
            widest, end, slots = Fold(n, columns, range(first, columns), lanes), first, 0
            while end < columns and (slots := slots + widest.beats(end)) <= frame:
                end += 1
            # More rows cost nothing, but for the norms, which need more of a boundary cell.
            for stop in {end, n if first < n < end else end}:
                fold, (price, count, rest) = Fold(n, columns, range(first, stop), lanes), best[stop]
                chains.append((cost(fold) + price, 1 + count, (fold, *rest)))
        best[first] = min(chains, key=lambda chain: chain[:2])
    return best[0][2]
