"""The FPGAs that the flow targets, and how the open tools speak of them."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..spec import InputError

RESOURCES = {
    "lut4": "logic cells (LUT4)",
    "ff": "flip-flops",
    "dsp": "DSP blocks",
    "bram": "block RAMs",
}


@dataclass(frozen=True)
class Family:
    synthesis: str
    """The yosys command."""
    nextpnr: str
    options: tuple[str, ...]
    """For nextpnr, on every device of the family."""
    target_mhz: float
    """What the placer aims at where the caller has no clock of its own."""
    sites: Mapping[str, str]
    """The key in `RESOURCES` of each kind of site in nextpnr's report."""
    flip_flop: str
    """How the names of yosys's flip-flop cells begin."""
    bram_bits: int


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    part: tuple[str, ...]
    """nextpnr's options for the die and the speed grade."""
    package: str
    dsp: int
    bram: int


ECP5 = Family(
    # A wide LUT takes two to eight cells, and seldom shortens a path that is pipelined already.
    synthesis="synth_ecp5 -nowidelut",
    nextpnr="nextpnr-ecp5",
    # The static placer keeps a multiplier near its registers, which the default one does not.
    options=("--lpf-allow-unconstrained", "--placer", "static"),
    target_mhz=125,
    sites={"TRELLIS_COMB": "lut4", "TRELLIS_FF": "ff", "MULT18X18D": "dsp", "DP16KD": "bram"},
    flip_flop="TRELLIS_FF",
    bram_bits=18 * 1024,
)

ICE40 = Family(
    synthesis="synth_ice40 -device u -dsp",
    nextpnr="nextpnr-ice40",
    options=("--pcf-allow-unconstrained",),
    target_mhz=40,
    sites={"ICESTORM_LC": "lut4", "ICESTORM_DSP": "dsp", "ICESTORM_RAM": "bram"},
    flip_flop="SB_DFF",
    bram_bits=4 * 1024,
)

DEVICES = {
    device.name: device
    for device in (
        Device("ecp5-85f", ECP5, ("--85k", "--speed", "6"), "CABGA381", dsp=156, bram=208),
        Device("ecp5-45f", ECP5, ("--45k", "--speed", "6"), "CABGA381", dsp=72, bram=108),
        Device("ecp5-25f", ECP5, ("--25k", "--speed", "6"), "CABGA381", dsp=28, bram=56),
        Device("ice40-up5k", ICE40, ("--up5k",), "sg48", dsp=8, bram=30),
    )
}


def find_device(name: str) -> Device:
    if name not in DEVICES:
        raise InputError(f"device must be one of {', '.join(DEVICES)}, not {name!r}")
    return DEVICES[name]
