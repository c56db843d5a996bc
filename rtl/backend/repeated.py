"""Components that a design repeats, and the seam at which a back end takes them over."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, Self

from amaranth import Module
from amaranth.lib import wiring


class Repeated(wiring.Component):
    """A component of which a design has many. Subclasses define `build`.

    Amaranth works through every instance. Those of one `kind` are alike, so a `Library` builds
    each kind once, and the time to emit an array, or to read it, hardly grows with its size.
    """

    def __init__(self, members: Mapping[str, Any], parameters: Hashable) -> None:
        super().__init__(dict(members))
        self.kind = (type(self), parameters)
        self._built: Module | None = None

    @abstractmethod
    def build(self) -> Module: ...

    def built(self) -> Self:
        """Build this one now, as part of its parent, for one that has wires beyond its ports."""
        self._built = self.build()
        return self

    def elaborate(self, platform: Any) -> Any:
        if self._built is not None:
            return self._built
        return platform.instantiate(self) if isinstance(platform, Library) else self.build()


class Library(ABC):
    """Stands in for Amaranth's platform."""

    @abstractmethod
    def instantiate(self, part: Repeated) -> Any:
        """What takes the place of `part` in its parent."""
