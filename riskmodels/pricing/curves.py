"""Curves of continuously compounded zero rates. A node whose rate is NaN is one that the day lacks.

Discount factors are log-linear between the nodes, and the zero rate is flat outside them.
"""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, brief_kernel, inline_kernel, kernel
from riskmodels.pricing.dates import DAYS_A_YEAR, date_in, month_and_day

_LONGEST_SIMPLE_MONTHS = 6
_MOST_STEPS = 30


@brief_kernel
def node_times(date: int, months: Integers) -> Floats:
    """The years, by ACT/365F, to each node. It lies whole months after the date."""
    month, day = month_and_day(date)
    times = np.empty(len(months))
    for node in range(len(months)):
        times[node] = (date_in(month + months[node], day) - date) / DAYS_A_YEAR
    return times


@inline_kernel
def bracket(times: Floats, rates: Floats, first: int, end: int, time: float) -> tuple[int, int, float, float]:
    """Two of the nodes from `first` to before `end`, and the weight of each one's rate in −log(discount)."""
    lower = upper = -1
    for node in range(first, end):
        if not math.isnan(rates[node]):
            if times[node] >= time:
                upper = node
                break
            lower = node
    if lower < 0 or upper < 0:
        only = max(lower, upper, first)
        return only, only, time, 0.0
    share = (time - times[lower]) / (times[upper] - times[lower])
    return lower, upper, (1 - share) * times[lower], share * times[upper]


@brief_kernel
def accumulated_rate(times: Floats, rates: Floats, first: int, end: int, time: float) -> float:
    """The zero rate times the time."""
    lower, upper, lower_weight, upper_weight = bracket(times, rates, first, end, time)
    return float(lower_weight * rates[lower] + upper_weight * rates[upper])


@kernel
def zero_rates(par: Floats, months: Integers) -> Floats:
    """The zero rates behind par yields: a row a day, a column a node.

    Up to six months a yield is simple interest. A longer one is the coupon of a half-yearly bond at par.
    """
    zeros = np.full(par.shape, math.nan)
    times = months / 12
    for day in range(len(par)):
        for node in range(len(months)):
            if months[node] <= _LONGEST_SIMPLE_MONTHS:
                zeros[day, node] = math.log1p(par[day, node] * times[node]) / times[node]
            elif not math.isnan(par[day, node]):
                _solve_node(zeros[day], times, node, par[day, node])
    return zeros


@kernel
def _solve_node(zeros: Floats, times: Floats, node: int, coupon: float) -> None:
    """Sets a node's zero rate so that its bond is at par, by Newton's method. Earlier nodes are solved."""
    zeros[node] = coupon
    for _ in range(_MOST_STEPS):
        gap = -1.0
        slope = 0.0
        time = times[node]
        principal = 1.0
        while time > 1e-9:
            lower, upper, lower_weight, upper_weight = bracket(times, zeros, 0, node + 1, time)
            discount = math.exp(-lower_weight * zeros[lower] - upper_weight * zeros[upper])
            value = (principal + coupon * min(time, 0.5)) * discount
            gap += value
            slope += value * (lower_weight * (lower == node) + upper_weight * (upper == node))
            time -= 0.5
            principal = 0.0
        zeros[node] += gap / slope
        if abs(gap) < 1e-13:
            return
    zeros[node] = math.nan


@kernel
def at_every_node(rates: Floats, months: Integers) -> Floats:
    """Rates or their moves, a row a day, with each missing node's read off the curve through the others."""
    filled = rates.copy()
    times = months / 12
    for day in range(len(rates)):
        for node in range(len(months)):
            if math.isnan(rates[day, node]):
                filled[day, node] = (
                    accumulated_rate(times, rates[day], 0, len(months), times[node]) / times[node]
                )
    return filled
