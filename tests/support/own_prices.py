"""Contracts' own prices by the textbook's formulas, and the days on which they flag each book."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from tasks.assemble import validate_and_assemble
from tasks.completeness.findings import judged_on
from tasks.ingest import read_inputs
from tasks.settings.business_days import DayRange
from tasks.settings.loading import load_config


def years_until(maturity, days):
    return np.asarray((pd.Timestamp(maturity) - days).days / 365)


def black_scholes_put(spot, strike, years, volatility):
    """The price, delta and vega, without interest or dividends."""
    deviation = volatility * np.sqrt(years)
    upper = np.log(spot / strike) / deviation + deviation / 2
    price = strike * norm.cdf(deviation - upper) - spot * norm.cdf(-upper)
    return price, -norm.cdf(-upper), spot * norm.pdf(upper) * np.sqrt(years)


def assembled(firm, cut_off=None):
    config = load_config(firm.save(cut_off))
    return validate_and_assemble(config, read_inputs(config))


def is_flagged(inputs, first, last):
    """Whether each book is flagged `incomplete_risk`: a row a day, a column a book."""
    days = DayRange(inputs.days.on_or_after(first), inputs.days.on_or_before(last))
    books = judged_on(inputs, days).books
    flagged = {name: np.isin(days.each(), list(book.model_flags)) for name, book in books.items()}
    return pd.DataFrame(flagged, pd.DatetimeIndex(inputs.days.dates[days.days]))
