"""Between lanes and real or complex numbers, which in fixed point are in codes."""

import numpy as np


def to_lanes(core, values):
    parts = np.stack([values.real, values.imag][: core.parts], axis=-1)
    codes = core.format.encode(parts) if core.float else np.rint(parts).astype(np.int64)
    return codes.reshape(*values.shape[:-1], core.lanes)


def to_values(core, lanes):
    return lanes[..., ::2] + 1j * lanes[..., 1::2] if core.complex else lanes.astype(float)
