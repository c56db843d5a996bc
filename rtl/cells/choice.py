"""The one place that names the families."""

from ...spec import Core
from .family import Family
from .fixed.family import FixedFamily
from .fixed.spec import CellSpec


def family_of(core: Core) -> Family:
    """Its cells hold one factor, in registers."""
    return FixedFamily(core, CellSpec.of(core))
