"""A smooth curve through a ladder of P&L by spot shift, as a sum of the pieces that `sensitivity` prices.

Between two rungs it is a cubic, with slopes by Akima's rule: exact for a parabola, and without overshoot
where a flat stretch meets a steep one. Beyond the last rung it goes straight on.
"""

from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers


class Pieces(NamedTuple):
    """The terms and the quantity of each piece of some ladders."""

    rung: Integers  # the one that it ends at, or goes on from
    near: Floats
    far: Floats
    power: Integers
    least: Floats
    most: Floats
    quantity: Floats


def ladder_pieces(ladder: Integers, shift: Floats, pnl: Floats) -> Pieces:
    """The pieces of some ladders: for each, a delta, the cubics between its rungs, and a line from each end.

    The rungs come in order of ladder and shift. Each ladder has one at zero, and others on both sides.
    """
    is_first = np.diff(ladder, prepend=-1) != 0
    is_last = np.diff(ladder, append=-1) != 0
    slope = _slopes(shift, pnl, is_first, is_last)
    zero = np.flatnonzero(shift == 0)
    delta = slope[zero][np.cumsum(is_first) - 1]
    # What is left after the delta, from each rung to the next one outwards.
    rest = pnl - delta * shift
    rest_slope = slope - delta
    outer = np.flatnonzero(shift != 0)
    inner = outer - np.sign(shift[outer]).astype(np.int64)
    width = shift[outer] - shift[inner]
    rise = rest[outer] - rest[inner]
    leaving = width * rest_slope[inner]
    arriving = width * rest_slope[outer]
    cubic = (leaving, 3 * rise - 2 * leaving - arriving, leaving + arriving - 2 * rise)
    ends = np.flatnonzero(is_first | is_last)
    side = np.sign(shift[ends])

    parts = [_alike(zero, slope[zero], near=0.0, far=1.0, power=1, within=(-np.inf, np.inf))]
    for power, coefficient in enumerate(cubic, 1):
        parts.append(
            _alike(outer, coefficient, near=shift[inner], far=shift[outer], power=power, within=(0.0, 1.0))
        )
    parts.append(
        _alike(
            ends,
            side * rest_slope[ends],
            near=shift[ends],
            far=shift[ends] + side,
            power=1,
            within=(0.0, np.inf),
        )
    )
    return Pieces(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _alike(
    rung: Integers,
    quantity: Floats,
    *,
    near: Floats | float,
    far: Floats | float,
    power: int,
    within: tuple[float, float],
) -> Pieces:
    """Pieces that share their power, and their least and most."""
    count = len(rung)
    least, most = within
    return Pieces(
        rung=rung,
        near=np.broadcast_to(near, count),
        far=np.broadcast_to(far, count),
        power=np.full(count, power),
        least=np.full(count, least),
        most=np.full(count, most),
        quantity=quantity,
    )


def _slopes(shift: Floats, pnl: Floats, is_first: Booleans, is_last: Booleans) -> Floats:
    """The curve's slope at each rung. At an end it is that of the parabola through the last stretch."""
    right = np.where(is_last, np.nan, np.diff(shift, append=np.nan))
    left = np.roll(right, 1)
    right_slope = np.diff(pnl, append=np.nan) / right
    left_slope = np.roll(right_slope, 1)
    bend = np.abs(right_slope - left_slope) / (left + right)
    before = np.where(np.isnan(np.roll(bend, 1)), bend, np.roll(bend, 1))
    after = np.where(np.isnan(np.roll(bend, -1)), bend, np.roll(bend, -1))
    # The side that bends less has the more say. Where neither bends, the flatter one has it all.
    is_straight = before + after <= 1e-9 * bend
    is_flatter = np.abs(left_slope) < np.abs(right_slope)
    for_left = np.where(is_straight, is_flatter, after) * right
    for_right = np.where(is_straight, ~is_flatter, before) * left
    slope = (for_left * left_slope + for_right * right_slope) / (for_left + for_right)
    slope = np.where(is_first, 2 * right_slope - np.roll(slope, -1), slope)
    return np.asarray(np.where(is_last, 2 * left_slope - np.roll(slope, 1), slope))
