"""The kernels behind the P&L of linear positions: the fast path of `revalue`, and private to this package.

`moves` has a row a leg and a column a day, of which those from `start` to before `end` are used. The sums run
in a fixed order and skip what is not held, so a figure does not depend on the days that were asked for.
"""

import math

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers, brief_kernel, kernel
from riskmodels.numerics.simd import dot

# A perfect hedge leaves only the arithmetic's own error. Below this share of the book's size, P&L is 0.
ARITHMETIC_ERROR = 1e-13


@brief_kernel
def exposure_and_sensitivity(
    quantity: Floats,
    value: Floats,
    unit_value: Floats,
    point_value: Floats,
    owner: Integers,
    is_absolute: Booleans,
) -> tuple[Floats, Floats, Floats]:
    """By day: each instrument's size, each leg's gain for a move of 1, and the arithmetic's error in P&L."""
    noise = np.zeros(len(quantity))
    size = np.empty(quantity.shape)
    sensitivity = np.empty((len(quantity), len(owner)))
    for day in range(len(quantity)):
        for i in range(quantity.shape[1]):
            # An instrument that is not held may have no price.
            worth = quantity[day, i] * unit_value[day, i] if quantity[day, i] != 0 else 0.0
            size[day, i] = worth + value[day, i]
        for leg in range(len(owner)):
            i = owner[leg]
            is_by_points = is_absolute[leg] and quantity[day, i] != 0
            sensitivity[day, leg] = quantity[day, i] * point_value[day, i] if is_by_points else size[day, i]
            noise[day] += ARITHMETIC_ERROR * max(abs(size[day, i]), abs(sensitivity[day, leg]))
    return size, sensitivity, noise


@kernel
def total_pnl(sensitivity: Floats, moves: Floats, start: int, end: int) -> Floats:
    """The P&L in each scenario. Taking four legs at a time spares memory traffic, and keeps their order."""
    total = np.zeros(end - start)
    held = np.flatnonzero(sensitivity != 0)
    whole = len(held) - len(held) % 4
    for at in range(0, whole, 4):
        a = held[at]
        b = held[at + 1]
        c = held[at + 2]
        d = held[at + 3]
        wa = sensitivity[a]
        wb = sensitivity[b]
        wc = sensitivity[c]
        wd = sensitivity[d]
        ra = moves[a, start:end]
        rb = moves[b, start:end]
        rc = moves[c, start:end]
        rd = moves[d, start:end]
        for t in range(len(total)):
            total[t] = total[t] + wa * ra[t] + wb * rb[t] + wc * rc[t] + wd * rd[t]
    for leg in held[whole:]:
        weight = sensitivity[leg]
        row = moves[leg, start:end]
        for t in range(len(total)):
            total[t] += weight * row[t]
    return total


@kernel
def total_pnl_of_each(sensitivities: Floats, moves: Floats, start: int, end: int) -> Floats:
    """`total_pnl` for each row, to the bit. Four legs' moves serve all rows while they are in the cache."""
    totals = np.zeros((len(sensitivities), end - start))
    legs = sensitivities.shape[1]
    for first in range(0, legs, 4):
        for row in range(len(totals)):
            total = totals[row]
            weights = sensitivities[row, first : first + 4]
            if len(weights) == 4 and weights[0] and weights[1] and weights[2] and weights[3]:
                wa = weights[0]
                wb = weights[1]
                wc = weights[2]
                wd = weights[3]
                ra = moves[first, start:end]
                rb = moves[first + 1, start:end]
                rc = moves[first + 2, start:end]
                rd = moves[first + 3, start:end]
                for t in range(len(total)):
                    total[t] = total[t] + wa * ra[t] + wb * rb[t] + wc * rc[t] + wd * rd[t]
                continue
            for at in range(len(weights)):
                weight = weights[at]
                own = moves[first + at, start:end]
                for t in range(len(total) if weight != 0 else 0):
                    total[t] += weight * own[t]
    return totals


@kernel
def drop_noise(pnl: Floats, noise: float) -> None:
    """Sets to zero, in place, each P&L that is only the arithmetic's error."""
    for t in range(len(pnl)):
        pnl[t] = 0.0 if abs(pnl[t]) <= noise else pnl[t]


@kernel
def worst_days(sensitivity: Floats, noise: Floats, moves: Floats, start: int, ends: Integers) -> Integers:
    """For each row of sensitivities, the place of its worst scenario before its own end, or −1."""
    worst = np.empty(len(ends), np.int64)
    for day in range(len(ends)):
        total = total_pnl(sensitivity[day], moves, start, max(ends[day], start))
        drop_noise(total, noise[day])
        worst[day] = lowest_place(total)
    return worst


@kernel
def lowest_place(pnl: Floats) -> int:
    """The first place of the lowest known P&L, or −1."""
    place = -1
    lowest = math.inf
    for t in range(len(pnl)):
        if pnl[t] < lowest:
            place = t
            lowest = pnl[t]
    return place


@brief_kernel
def squared_pnl(sensitivity: Floats, moves: Floats, start: int, end: int) -> float:
    """The sum of each leg's squared P&L in each scenario in which its move is known."""
    total = 0.0
    for leg in range(len(sensitivity)):
        for t in range(start, end if sensitivity[leg] != 0 else start):
            if not math.isnan(moves[leg, t]):
                total += (sensitivity[leg] * moves[leg, t]) ** 2
    return total


@kernel
def pnl_by_group(sensitivity: Floats, groups: Booleans, moves: Floats, start: int, end: int) -> Floats:
    """The P&L of each group of legs: a row a group, a column a scenario."""
    pnl = np.zeros((len(groups), end - start))
    for leg in range(len(sensitivity)):
        weight = sensitivity[leg]
        row = moves[leg, start:end]
        for group in range(len(groups) if weight != 0 else 0):
            if groups[group, leg]:
                total = pnl[group]
                for t in range(len(total)):
                    total[t] += weight * row[t]
    return pnl


@kernel
def gathered(moves: Floats, columns: Integers) -> Floats:
    """Some columns of the moves, laid out with a row for each."""
    found = np.empty((len(columns), len(moves)))
    for leg in range(len(moves)):
        for place in range(len(columns)):
            found[place, leg] = moves[leg, columns[place]]
    return found


@kernel
def weighted_pnl(sensitivity: Floats, moves: Floats, weights: Floats) -> Floats:
    """Each leg's P&L, summed with each row of weights. `moves` are as `gathered` gives them."""
    pnl = np.zeros((len(weights), len(sensitivity)))
    for row in range(len(weights)):
        own = pnl[row]
        for place in range(len(moves)):
            weight = weights[row, place]
            move = moves[place]
            for leg in range(len(own) if weight != 0 else 0):
                own[leg] += weight * sensitivity[leg] * move[leg] if sensitivity[leg] != 0 else 0.0
    return pnl


@kernel
def weighted_and_squared(
    sensitivity: Floats, moves: Floats, start: int, weights: Floats
) -> tuple[Floats, float]:
    """Each leg's P&L summed with the weights, and the sum of all its squares. A NaN counts as no move."""
    pnl = np.zeros(len(sensitivity))
    known = np.empty(len(weights))
    squares = 0.0
    for leg in range(len(sensitivity)):
        if sensitivity[leg] != 0:
            row = moves[leg, start : start + len(weights)]
            for t in range(len(known)):
                known[t] = 0.0 if math.isnan(row[t]) else row[t]
            pnl[leg] = sensitivity[leg] * dot(known, weights)
            squares += sensitivity[leg] * sensitivity[leg] * dot(known, known)
    return pnl, squares
