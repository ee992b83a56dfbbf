"""The value of many options at once, per unit of strike.

Each argument has an entry an option, or a scenario. `moneyness` is the spot over the strike; `rate` and
`income` are the interest rate and the underlying's yield, times the years left; `deviation` is the volatility
times their square root; and `side` is 1 for a call and −1 for a put.
"""

import math
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Floats, inline_kernel, kernel
from riskmodels.numerics.simd import exp, fma, log

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_MOST_STEPS = 100
_SOLVED = 1e-10
# Interest or income below this makes early exercise worth nothing.
_NEGLIGIBLE = 1e-10


class OptionInputs(NamedTuple):
    """All that the formulas need to know of some options, or of one in some scenarios."""

    moneyness: Floats
    rate: Floats
    income: Floats
    deviation: Floats
    side: Floats


@inline_kernel
def _bell(x: float) -> float:
    """exp(−x²/2)."""
    exponent = -0.5 * x * x
    return exp(-700.0 if exponent < -700.0 else exponent)


@inline_kernel
def _normal(x: float, bell: float) -> float:
    """The normal distribution function, by Hart's (1968) rational approximation."""
    z = abs(x)
    above = fma(fma(fma(0.0352624965998911, z, 0.700383064443688), z, 6.37396220353165), z, 33.912866078383)
    above = fma(fma(fma(above, z, 112.079291497871), z, 221.213596169931), z, 220.206867912376)
    below = fma(fma(fma(0.0883883476483184, z, 1.75566716318264), z, 16.064177579207), z, 86.7807322029461)
    below = fma(fma(fma(below, z, 296.564248779674), z, 637.333633378831), z, 793.826512519948)
    tail = bell * above / fma(below, z, 440.413735824752)
    return 1 - tail if x > 0 else tail


@kernel
def european(options: OptionInputs, values: Floats) -> None:
    """Fills in Black and Scholes's values, with a cost of carry."""
    moneyness, rate, income, deviation, side = options
    # Short loops let the processor work on several entries at once.
    upper = np.empty(len(values))
    chance = np.empty(len(values))
    for i in range(len(values)):
        upper[i] = (log(moneyness[i]) + rate[i] - income[i]) / deviation[i] + deviation[i] / 2
    for i in range(len(values)):
        chance[i] = _normal(side[i] * upper[i], _bell(upper[i]))
    for i in range(len(values)):
        values[i] = moneyness[i] * exp(-income[i]) * chance[i]
    for i in range(len(values)):
        lower = upper[i] - deviation[i]
        chance[i] = _normal(side[i] * lower, _bell(lower))
    for i in range(len(values)):
        values[i] = side[i] * (values[i] - exp(-rate[i]) * chance[i])


@kernel
def add_early_exercise(options: OptionInputs, values: Floats, critical: Floats) -> None:
    """Turns European values into American ones, by Barone-Adesi and Whaley (1987).

    `critical` is the moneyness from which an option is exercised. It comes as a guess, and is solved in
    place.
    """
    moneyness, rate, income, deviation, side = options
    count = len(values)
    discount = np.empty(count)
    kept = np.empty(count)
    power = np.empty(count)
    for i in range(count):
        discount[i] = exp(-rate[i])
        kept[i] = exp(-income[i])
    for i in range(count):
        variance = deviation[i] * deviation[i]
        drift = 2 * (rate[i] - income[i]) / variance - 1
        annuity = 1 + rate[i] / 2 if abs(rate[i]) < 1e-6 else rate[i] / (1 - discount[i])
        power[i] = (side[i] * math.sqrt(drift * drift + 8 * annuity / variance) - drift) / 2
    unhedged = _solve_critical(options, discount, kept, power, critical)
    for i in range(count):
        exponent = min(max(power[i] * log(moneyness[i] / critical[i]), -700.0), 0.0)
        premium = side[i] * critical[i] * unhedged[i] / power[i] * exp(exponent)
        is_held = side[i] * (moneyness[i] - critical[i]) < 0
        premium = (premium if is_held else -math.inf) if _may_exercise(rate[i], income[i], side[i]) else 0.0
        # Adding nothing times the European value keeps an unknown one unknown.
        values[i] = max(values[i] + max(premium, 0.0), side[i] * (moneyness[i] - 1)) + 0 * values[i]


@inline_kernel
def _may_exercise(rate: float, income: float, side: float) -> bool:
    """Whether early exercise can pay: a call's for the underlying's income, and a put's for interest."""
    return (income if side > 0 else rate) > _NEGLIGIBLE


@kernel
def _solve_critical(
    options: OptionInputs, discount: Floats, kept: Floats, power: Floats, critical: Floats
) -> Floats:
    """Solves for `critical` in place, by Newton's method on their equations 19 and 24.

    Returns one less the size of the European delta there. An entry that is solved is left alone, so that it
    does not depend on how long the others take.
    """
    _, rate, income, deviation, side = options
    count = len(critical)
    upper = np.empty(count)
    bell = np.empty(count)
    unhedged = np.empty(count)
    unpaid = np.empty(count)
    tolerance = np.empty(count)
    for i in range(count):
        tolerance[i] = _SOLVED if _may_exercise(rate[i], income[i], side[i]) else math.inf
    for _step in range(_MOST_STEPS):
        for i in range(count):
            upper[i] = (log(critical[i]) + rate[i] - income[i]) / deviation[i] + deviation[i] / 2
        for i in range(count):
            bell[i] = _bell(upper[i])
        for i in range(count):
            unhedged[i] = 1 - kept[i] * _normal(side[i] * upper[i], bell[i])
        for i in range(count):
            lower = upper[i] - deviation[i]
            unpaid[i] = 1 - discount[i] * _normal(side[i] * lower, _bell(lower))
        unsolved = 0
        for i in range(count):
            share = 1 - 1 / power[i]
            gap = critical[i] * unhedged[i] * share - unpaid[i]
            slope = unhedged[i] * share + side[i] * kept[i] * bell[i] / (
                _ROOT_TWO_PI * deviation[i] * power[i]
            )
            guess = critical[i] - gap / slope
            guess = max(guess, 1.0) if side[i] > 0 else min(max(guess, critical[i] / 4), 1.0)
            is_open = abs(gap) > tolerance[i]
            critical[i] = guess if is_open else critical[i]
            unsolved += is_open
        if not unsolved:
            break
    return unhedged
