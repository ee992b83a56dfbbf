"""What every bootstrap shares: how it draws days, and what it says when replicates fail."""

import math
from enum import IntEnum

import numpy as np

from riskmodels.errors import FitError
from riskmodels.numerics.arrays import Floats, Integers
from riskmodels.numerics.draws import fill_uniform

# Failures are rarely at random, so beyond this share the survivors describe something else.
_MOST_FAILURES = 0.2


class Stage(IntEnum):
    """A use of random numbers. Each has streams of its own, apart from the paths' too."""

    HISTORY = 1
    TAIL = 2
    NOISE = 3
    PATHS = 4
    SUBSAMPLE = 5


def draw_uniforms(count: int, seed: int, stage: Stage, replicate: int) -> Floats:
    """Numbers between 0 and 1 that depend on the arguments alone."""
    out = np.empty(count)
    fill_uniform(int(seed), (stage << 32) + replicate, out)
    return out


def draw_days(days: int, seed: int, stage: Stage, replicate: int, block: int = 1) -> Integers:
    """`days` positions drawn with replacement, in runs of `block` that wrap around the end."""
    blocks = math.ceil(days / block)
    starts = (draw_uniforms(blocks, seed, stage, replicate) * days).astype(np.int64)
    if block == 1:
        return starts
    runs = starts[:, None] + np.arange(block)
    return runs.ravel()[:days] % days


def failure_status(succeeded: int, wanted: int) -> str:
    """The status that counts the failed replicates, or a `FitError` if they are too many."""
    failed = wanted - succeeded
    if failed > _MOST_FAILURES * wanted:
        raise FitError(f"{failed} of {wanted} bootstrap replicates could not be fitted. Try a simpler model.")
    return f"failed_replicates: {failed} of {wanted}" if failed else ""
