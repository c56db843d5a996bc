"""Count the parts of a design by elaborating it, so that no count is kept by hand."""

from collections import Counter
from collections.abc import Hashable

from amaranth import Elaboratable, Fragment

from .repeated import Library, Repeated


def census(design: Elaboratable) -> Counter[type]:
    """How many instances of each `Repeated` class there are in `design`, at any depth."""
    return _Census({}).count(design)


class _Census(Library):
    def __init__(self, contents: dict[Hashable, Counter[type]]) -> None:
        self._contents = contents
        self._found: Counter[type] = Counter()

    def count(self, design: Elaboratable) -> Counter[type]:
        Fragment.get(design, self)
        return self._found

    def instantiate(self, part: Repeated) -> Fragment:
        if part.kind not in self._contents:
            self._contents[part.kind] = _Census(self._contents).count(part.build())
        self._found.update(self._contents[part.kind])
        self._found[type(part)] += 1
        return Fragment()
