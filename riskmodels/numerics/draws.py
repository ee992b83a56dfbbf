"""Random numbers that depend on (seed, day, path) alone, so that a longer horizon extends the same paths.

Each day is a SplitMix64 stream (Steele, Lea and Flood 2014), which can be read at any position.
"""

import numpy as np

from riskmodels.numerics.arrays import Floats, inline_kernel, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inline_kernel
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def fill_uniform(seed: int, stream: int, out: Floats) -> None:
    """Fill `out` with the start of one stream of numbers strictly between 0 and 1."""
    state = _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(stream) * _GOLDEN)
    for i in range(len(out)):
        state += _GOLDEN
        one_to_two = np.uint64((_mix(state) >> np.uint64(12)) | np.uint64(0x3FF0000000000000))
        out[i] = one_to_two.view(np.float64) - (1.0 - 2.0**-53)


@kernel
def uniforms(seed: int, days: int, paths: int) -> Floats:
    """A row of uniform numbers for each day."""
    out = np.empty((days, paths))
    for day in range(days):
        fill_uniform(seed, day, out[day])
    return out
