"""Putting a sample's worst outcomes in order, at a fraction of the cost of sorting them all."""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, kernel

_FIRST_LOOK = 500


def worst_first(sample: Floats, count: int) -> Floats:
    """The sample with its `count` worst outcomes in rising order, and the others after them in any order."""
    # The first outcomes suggest a cut-off, with three standard errors to spare. If it fails, all are sorted.
    expected = _FIRST_LOOK * count / len(sample)
    rank = int(expected + 3 * math.sqrt(expected)) + 1
    if 2 * rank < _FIRST_LOOK < len(sample):
        ordered, below = _split_at(sample, np.sort(sample[:_FIRST_LOOK])[rank])
        if below >= count:
            ordered[:below].sort()
            return ordered
    return np.sort(sample)


@kernel
def _split_at(sample: Floats, cut_off: float) -> tuple[Floats, int]:
    """The sample with the outcomes up to `cut_off` first, and how many those are.

    Each outcome is written to both ends of the gap and kept at one, which needs no branch.
    """
    split = np.empty(len(sample))
    front = 0
    back = len(sample) - 1
    for i in range(len(sample)):
        outcome = sample[i]
        split[np.uint64(front)] = split[np.uint64(back)] = outcome
        is_below = int(outcome <= cut_off)
        front = front + is_below
        back = back - 1 + is_below
    return split, front
