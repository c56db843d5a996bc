"""The cores that are measured, in the order in which their results are wanted."""

from dataclasses import dataclass, fields
from enum import Enum

from cholarray.spec import Core


class Flow(Enum):
    """How a core gets onto its device. The value names it in the tables."""

    OURS = "`cholarray synth`"
    STOCK_WITH_DEVICE = "stock, after `generate --device`"
    STOCK = "stock"


@dataclass(frozen=True)
class Case:
    core: Core
    seeds: int = 1
    """How many to route. With none, the core is packed, and its clocks are the generator's."""
    device: str = "ecp5-85f"
    flow: Flow = Flow.OURS

    @property
    def options(self) -> str:
        """As they are given to a command."""
        words = [f"-n {self.core.n}"]
        for field in fields(Core):
            value = getattr(self.core, field.name)
            if field.name != "n" and value != field.default:
                flag = f"--{field.name.replace('_', '-')}"
                words.append(flag if value is True else f"{flag} {value}")
        return " ".join(words)


LEADING = {
    "rls": Case(Core(rhs=1, forget=0.99), seeds=3),
    "beamformer": Case(Core(n=3, rhs=1, complex=True, forget=0.97), seeds=3),
    "window": Case(Core(rhs=1, window=1024)),
    "complex": Case(Core(rhs=1, complex=True)),
    "mvdr": Case(Core(complex=True, window=1024, queries=True)),
    "n8": Case(Core(n=8)),
    "wide": Case(Core(width=24)),
    "n4": Case(Core(), seeds=3),
    "stock-device": Case(Core(), seeds=3, flow=Flow.STOCK_WITH_DEVICE),
    "stock": Case(Core(), seeds=3, flow=Flow.STOCK),
}
"""The README's table."""

CASES = LEADING | {
    "folded-25f": Case(Core(array="folded", n=32, cells=4, channels=4), device="ecp5-25f"),
    "folded-up5k": Case(Core(array="folded", n=8, width=16, cells=1), device="ice40-up5k"),
    "queries": Case(Core(rhs=1, queries=True), seeds=0),
    "channels": Case(Core(channels=4), seeds=0),
    "linear": Case(Core(array="linear"), seeds=0),
}

SAME_JOB = ("rls", "beamformer")
"""The cases whose whole job a CPU is timed on."""

XILINX = "rls"
"""The case that is also mapped for the 7 series."""
