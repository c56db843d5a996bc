"""The cores that are measured. Each has 18 bits unless its label says otherwise."""

from cholarray.spec import Core

BASE = "n = 4"
CHANNELS = "n = 4, 4 channels"
LARGE = "n = 8"
WIDE = "n = 4, 24 bits"
FOLDED = "folded, n = 32, P = 4"
COMPLEX = "n = 3, complex"
WINDOW = "n = 4, window 1,024"

LIMIT_WIDTHS = (18, 24)

ROUTED = {
    BASE: Core(),
    CHANNELS: Core(channels=4),
    LARGE: Core(n=8),
    WIDE: Core(width=24),
    FOLDED: Core(array="folded", n=32, cells=4, channels=4),
}

SIZED = {
    "n = 2": Core(n=2),
    BASE: ROUTED[BASE],
    LARGE: ROUTED[LARGE],
    "n = 4, 12 bits": Core(width=12),
    WIDE: ROUTED[WIDE],
    "n = 4, Algorithm B": Core(algorithm="B"),
    COMPLEX: Core(n=3, complex=True),
    "n = 4, 1 right-hand side": Core(rhs=1),
    "n = 4, forget 0.99": Core(forget=0.99),
    CHANNELS: ROUTED[CHANNELS],
    WINDOW: Core(window=1024),
    "folded, n = 8, P = 1": Core(array="folded", n=8, cells=1),
    FOLDED: ROUTED[FOLDED],
    "linear, n = 4": Core(array="linear"),
}

FITTED = {
    COMPLEX: (SIZED[COMPLEX], "ecp5-85f"),
    FOLDED: (ROUTED[FOLDED], "ecp5-25f"),
    "folded, n = 8, 16 bits, P = 1": (Core(array="folded", n=8, width=16, cells=1), "ice40-up5k"),
}

XILINX = {label: SIZED[label] for label in (BASE, FOLDED)}
