"""The FPGAs that the flow targets, and how the open tools speak of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..spec import InputError

RESOURCES = {
    "lut4": "logic cells (LUT4)",
    "ff": "flip-flops",
    "dsp": "DSP blocks",
    "bram": "block RAMs",
}


class Packing(NamedTuple):
    """From a routed design to a bitstream."""

    pins: str
    """The ending of a pin file, which is also nextpnr's option for it."""
    layout_option: str
    packer: str
    options: tuple[str, ...]
    ending: str


@dataclass(frozen=True)
class Family:
    synthesis: str
    """The yosys command."""
    synthesis_options: tuple[str, ...]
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
    packing: Packing

    @property
    def tuned_synthesis(self) -> str:
        return " ".join([self.synthesis, *self.synthesis_options])


class Site(NamedTuple):
    x: int
    y: int
    name: str
    """As nextpnr has it."""


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    part: tuple[str, ...]
    """nextpnr's options for the die and the speed grade."""
    package: str
    dsp: int
    bram: int
    dsp_sites: tuple[Site, ...] = ()
    """Given where the flow is to place the multipliers itself."""


ECP5 = Family(
    synthesis="synth_ecp5",
    # A wide LUT takes two to eight cells, and seldom shortens a path that is pipelined already.
    synthesis_options=("-nowidelut",),
    nextpnr="nextpnr-ecp5",
    # The static placer keeps a multiplier near its registers, which the default one does not.
    options=("--placer", "static"),
    target_mhz=125,
    sites={"TRELLIS_COMB": "lut4", "TRELLIS_FF": "ff", "MULT18X18D": "dsp", "DP16KD": "bram"},
    flip_flop="TRELLIS_FF",
    bram_bits=18 * 1024,
    packing=Packing("lpf", "--textcfg", "ecppack", ("--compress",), "bit"),
)

ICE40 = Family(
    synthesis="synth_ice40",
    synthesis_options=("-device", "u", "-dsp"),
    nextpnr="nextpnr-ice40",
    options=(),
    target_mhz=40,
    sites={"ICESTORM_LC": "lut4", "ICESTORM_DSP": "dsp", "ICESTORM_RAM": "bram"},
    flip_flop="SB_DFF",
    bram_bits=4 * 1024,
    packing=Packing("pcf", "--asc", "icepack", (), "bin"),
)


def _ecp5(size: int, rows: Sequence[int], columns: Sequence[int], bram: int) -> Device:
    """Four multipliers begin at each of `columns`, in each of `rows`."""
    sites = tuple(
        Site(x + z, y, f"X{x + z}/Y{y}/MULT18_{z}")
        for y in rows
        for x in columns
        for z in (0, 1, 4, 5)
    )
    part = (f"--{size}k", "--speed", "6")
    return Device(f"ecp5-{size}f", ECP5, part, "CABGA381", len(sites), bram, sites)


DEVICES = {
    device.name: device
    for device in (
        _ecp5(85, (10, 34, 58), (*range(4, 59, 9), *range(69, 115, 9)), bram=208),
        _ecp5(45, (22, 46), (*range(4, 32, 9), *range(42, 79, 9)), bram=108),
        _ecp5(25, (13,), (*range(4, 23, 9), *range(33, 61, 9)), bram=56),
        Device("ice40-up5k", ICE40, ("--up5k",), "sg48", dsp=8, bram=30),
    )
}


def find_device(name: str) -> Device:
    if name not in DEVICES:
        raise InputError(f"device must be one of {', '.join(DEVICES)}, not {name!r}")
    return DEVICES[name]
