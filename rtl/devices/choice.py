"""Which primitives a device has."""

from ...spec import InputError
from ..backend.technology import GENERIC, Technology
from .ecp5 import ECP5
from .ice40 import ICE40

TECHNOLOGIES = {"ecp5-85f": ECP5, "ecp5-45f": ECP5, "ecp5-25f": ECP5, "ice40-up5k": ICE40}


def technology_of(device: str | None) -> Technology:
    if device is None:
        return GENERIC
    if device not in TECHNOLOGIES:
        raise InputError(f"device must be one of {', '.join(TECHNOLOGIES)}, not {device!r}")
    return TECHNOLOGIES[device]
