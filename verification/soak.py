"""Put millions of rows, one in a hundred of them bad, through Verilator and the integer model."""

import argparse
import resource
import sys
import time
from collections import deque
from collections.abc import Iterator

import numpy as np

from cholarray.golden import IntegerModel
from cholarray.sim.exchange import stream
from cholarray.spec import Command, Core, Requests, Status

CORE = Core()
BATCH = 50_000
WINDOW = 64
BAD_SHARE = 0.01
MOST_GROWTH = 1.1  # of the peak memory, from a tenth of the run to its end


def batches(rows: int, seed: int) -> Iterator[Requests]:
    """Each clears the factor and slides a window, with reads and bad rows among its commands."""
    rng = np.random.default_rng(seed)
    for start in range(0, rows, BATCH):
        samples = CORE.format.encode(rng.standard_normal((WINDOW + BATCH // 2, CORE.lanes)))
        pairs = np.stack([samples[WINDOW:], samples[:-WINDOW]], axis=1).reshape(-1, CORE.lanes)
        lanes = np.concatenate([samples[:WINDOW], pairs])
        command = np.r_[np.zeros(WINDOW, int), np.arange(BATCH) % 2]

        # A full-scale entry overflows an update, and makes a downdate indefinite.
        count = round(BAD_SHARE * BATCH)
        spikes = np.zeros((2 * count, CORE.lanes), int)
        spikes[np.arange(count), rng.integers(0, CORE.n, count)] = CORE.format.min_code
        extra = np.r_[rng.integers(0, 2, count), np.full(count, Command.READ)]
        places = rng.integers(0, BATCH - 2 * count, 2 * count)
        lanes = np.insert(lanes, places, spikes, axis=0)
        command = np.insert(command, places, extra)

        index = rng.integers(0, CORE.n, len(command))
        window = Requests.of(CORE, command, lanes, index=index)
        yield Requests.join([Requests.of(CORE, Command.CLEAR), window])[: min(BATCH, rows - start)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m verification.soak", description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    sent: deque[Requests] = deque()

    def remembered() -> Iterator[Requests]:
        for batch in batches(args.rows, args.seed):
            sent.append(batch)
            yield batch

    model, start = IntegerModel(CORE), time.monotonic()
    statuses, peaks = np.zeros(len(Status), int), []
    for responses in stream(CORE, remembered(), simulator="verilator", idle=0.05, stall=0.05):
        if responses != model.run(sent.popleft()):
            print(f"mismatch in the batch that starts at row {statuses.sum():,}")
            return 1
        statuses += np.bincount(responses.status, minlength=len(Status))
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)

    growth = peaks[-1] / peaks[len(peaks) // 10]
    print(f"{statuses.sum():,} rows in {time.monotonic() - start:.0f} s, with no mismatch")
    print(", ".join(f"{statuses[status]:,} {status.name}" for status in Status))
    print(f"peak memory at the end is {growth:.3f} of that after a tenth of the rows")
    return int(growth > MOST_GROWTH or statuses.sum() != args.rows)


if __name__ == "__main__":
    sys.exit(main())
