"""The legs of some instruments, without a market."""

import numpy as np

from tasks.assemble.linear_factors import base_currency_factor, currency_factor, series_factors
from tasks.portfolio.factor_table import FactorGroup, FactorTable
from tasks.portfolio.legs import Legs


def table_of(instruments):
    """The factors of the instruments and their currencies, in a firm that counts in dollars."""
    foreign = sorted({each.currency for each in instruments} - {None, "USD"})
    currencies = [base_currency_factor("USD"), *(currency_factor(code, 10) for code in foreign)]
    groups = [
        FactorGroup(factors, *np.empty((2, len(factors), 0)))
        for factors in (series_factors(instruments, {}), currencies)
    ]
    return FactorTable(*groups, contracts=None)


def legs_of(instruments):
    return Legs.of(instruments, np.arange(len(instruments)), table_of(instruments))
