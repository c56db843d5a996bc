"""The sliding window: remembers samples, downdates the oldest, and rebuilds the factor.

Each channel has three factors. The *live* one is updated and downdated. The *shadow* starts from
the *prior* and takes updates alone; when it holds a whole window it replaces the live one, which
flushes every rounding error and every sample that could not be downdated.
"""
