"""What the generator itself counts: the arrays of `--interval`, and what a large device holds."""

from cholarray.rtl.plan import plan
from cholarray.spec import Core, config_file
from cholarray.spec.core import MAX_INTERVAL
from cholarray.synth.fitting import within_multipliers

from .cases import CASES
from .figures import Figures

MULTIPLIERS = 2000
_WANTED = (
    {"n": 32},
    {"n": 64},
    {"n": 128},
    {"n": 16, "complex": True},
    {"n": 32, "complex": True},
    {"n": 16, "window": 1024},
    {"n": 16, "float": "float32", "channels": 8},
)


def measure() -> Figures:
    large = (
        within_multipliers(Core(interval=MAX_INTERVAL, **options), MULTIPLIERS)
        for options in _WANTED
    )
    measured = (case.core for case in CASES.values() if case.core.interval)
    return {"measured": dict(map(_counted, measured)), "large": dict(map(_counted, large))}


def _counted(core: Core) -> tuple[str, Figures]:
    planned = plan(core)
    counts = {"array": planned.summary, "dsp": planned.dsp_blocks, "busy": round(planned.busy, 3)}
    return config_file.options(core), counts
