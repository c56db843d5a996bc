"""The one place that names the families."""

from ...spec import Core
from .family import Family
from .fixed.family import FixedFamily


def family_of(core: Core) -> Family:
    return FixedFamily(core)
