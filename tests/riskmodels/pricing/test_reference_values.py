"""Published prices, and the parts of the pricers against other libraries."""

import calendar
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

from benchmarks.contracts import KINDS, PRICERS, number_of
from riskmodels.pricing import curves, dates
from riskmodels.pricing.contracts import FactorLayout, PricerMarket, blank_terms
from riskmodels.pricing.portfolio import Portfolio

# The factors: one flat rate, a spot price and a volatility.
FACTORS = FactorLayout(np.array([True, False, False]), np.array([12, 0, 0]), np.array([[0, 1]]))


def one(kind, today, levels, **given_terms):
    terms = blank_terms(1)
    for name, value in {"kind": KINDS[kind], "curve": 0, **given_terms}.items():
        terms[name] = value
    return Portfolio(
        PRICERS,
        terms,
        PricerMarket(today, np.array(levels, float), FACTORS, np.empty(0, int), np.empty((0, 3))),
        np.zeros(1),
    )


def option(side, spot, strike, years, rate, income, volatility, **more):
    """It runs a whole year, at rates and a variance that come to the same."""
    levels = [rate * years, spot, volatility * years**0.5]
    terms = {
        "side": side,
        "strike": strike,
        "dividend_yield": income * years,
        "underlying": 1,
        "volatility": 2,
    }
    return one("option", 0, levels, maturity=365, **terms, **more)


@pytest.mark.parametrize(
    ("terms", "is_american", "value", "within"),
    [
        # Haug (1998), and Hull's example.
        ((1, 60, 65, 0.25, 0.08, 0, 0.3), False, 2.1334, 5e-5),
        ((1, 42, 40, 0.5, 0.1, 0, 0.2), False, 4.759422, 5e-7),
        ((-1, 42, 40, 0.5, 0.1, 0, 0.2), False, 0.808599, 5e-7),
        ((-1, 100, 95, 0.5, 0.1, 0.05, 0.2), False, 2.4648, 5e-5),
        ((1, 19, 19, 0.75, 0.1, 0.1, 0.28), False, 1.7011, 5e-5),
        ((1, 1.56, 1.6, 0.5, 0.06, 0.08, 0.12), False, 0.0291, 5e-5),
        # QuantLib's. It solves for the critical price to a millionth of the strike, and no further.
        ((-1, 36, 40, 1, 0.06, 0, 0.2), True, 4.45963, 40e-6),
        ((1, 42, 40, 0.75, 0.04, 0.08, 0.35), True, 5.31286, 40e-6),
    ],
)
def test_published_option_prices(terms, is_american, value, within):
    assert option(*terms, is_american=is_american).values[0] == pytest.approx(value, abs=within)


@pytest.mark.parametrize(
    ("coupon", "maturity", "settled", "rate", "day_count", "price", "accrued"),
    [
        (0.0875, date(2020, 5, 15), date(1990, 5, 15), 0.0884, "ACT/ACT", 99.057893, 0),  # 31 CFR 356
        (0.0575, date(2017, 11, 15), date(2008, 2, 15), 0.065, "30/360", 94.634362, 1.4375),
    ],
)
def test_published_bond_prices(coupon, maturity, settled, rate, day_count, price, accrued):
    """A yield counts time in coupon periods, so it is applied here to the flows that the bond pays."""
    terms = {"coupon": coupon, "maturity": number_of(maturity), "frequency": 2}
    bond = one("bond", number_of(settled), [0, 0, 0], day_count=dates.DAY_COUNTS.index(day_count), **terms)
    assert 100 * bond.values[0] - bond.quotes()[0] == pytest.approx(accrued, abs=1e-12)
    paid = np.diff([bond.paid_by(day)[0] for day in range(number_of(settled), number_of(maturity) + 1)])
    periods = np.arange(1, np.count_nonzero(paid) + 1) - accrued / (50 * coupon)
    assert 100 * paid[paid != 0] @ (1 + rate / 2) ** -periods - accrued == pytest.approx(price, abs=5e-7)


options = st.tuples(
    st.sampled_from([-1, 1]),
    st.floats(20, 500),
    st.just(100),
    st.floats(0.003, 10),
    st.floats(-0.02, 0.15),
    st.floats(-0.02, 0.15),
    st.floats(0.01, 2),
)


@given(options)
def test_european_values_and_greeks_are_the_textbooks(terms):
    side, spot, strike, years, rate, income, volatility = terms
    deviation = volatility * years**0.5
    upper = (np.log(spot / strike) + (rate - income) * years) / deviation + deviation / 2
    asset = spot * np.exp(-income * years)
    delta = side * asset * norm.cdf(side * upper)
    value = delta - side * strike * np.exp(-rate * years) * norm.cdf(side * (upper - deviation))
    ours = option(*terms)
    assert ours.values[0] == pytest.approx(value, abs=1e-11)
    density = asset * norm.pdf(upper)
    assert np.ravel(ours.greeks()) == pytest.approx(
        [delta, density / deviation / 100, density / 100], rel=1e-3, abs=1e-4
    )


def test_the_american_put_is_the_approximation_solved_exactly():
    power = (-2 - (4 + 12 / (1 - np.exp(-0.06))) ** 0.5) / 2

    def european(spot):
        upper = np.log(spot / 40) / 0.2 + 0.4
        return 40 * np.exp(-0.06) * norm.cdf(0.2 - upper) - spot * norm.cdf(-upper), -spot * norm.cdf(
            upper
        ) / power

    critical = brentq(lambda spot: sum(european(spot)) + spot - 40, 20, 40, xtol=1e-13)
    value = european(36)[0] + european(critical)[1] * (36 / critical) ** power
    assert option(-1, 36, 40, 1, 0.06, 0, 0.2, is_american=True).values[0] == pytest.approx(value, abs=1e-8)


def binomial(side, spot, strike, years, rate, income, volatility, steps=600):
    step = years / steps
    spread, drift = volatility * step**0.5, (rate - income) * step - np.log(np.cosh(volatility * step**0.5))
    values = np.zeros(steps + 2)
    for level in range(steps, -1, -1):
        prices = spot * np.exp(level * drift + spread * np.arange(-level, level + 1, 2))
        values = np.maximum(np.exp(-rate * step) * (values[1:] + values[:-1]) / 2, side * (prices - strike))
    return values[0]


@given(
    options.filter(lambda terms: terms[3] < 2 and terms[6] < 0.8)
    | options.map(lambda terms: (*terms[:3], 0.5, *terms[4:6], 0.02))
)
def test_an_american_option_is_near_a_binomial_tree_at_any_rates(terms):
    american = option(*terms, is_american=True).values[0]
    assert american >= max(option(*terms).values[0], terms[0] * (terms[1] - 100)) - 1e-12
    assert american == pytest.approx(binomial(*terms), abs=0.5, rel=0.02)


@given(st.dates(date(1900, 1, 1), date(2200, 1, 1)), st.integers(0, 600))
def test_months_are_added_as_on_a_calendar(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    later = date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
    assert curves.node_times(number_of(day), np.array([months]))[0] == (later - day).days / 365


@given(st.lists(st.floats(-0.002, 0.004) | st.just(np.nan), min_size=6, max_size=6), st.floats(-0.01, 0.12))
def test_a_par_curve_prices_its_own_bonds_at_par(steps, level):
    months = np.array([3, 6, 12, 24, 120, 360])
    par = level + np.array(steps)
    zeros, has = curves.zero_rates(par[None], months)[0], np.isfinite(par)
    assert (np.isfinite(zeros) == has).all()
    times = np.append(0, months[has] / 12)
    for years, coupon in zip(times[1:], par[has], strict=True):
        paid_at = np.arange(years, 0, -0.5)
        discounts = np.exp(-np.interp(paid_at, times, times * np.append(0, zeros[has])))
        assert discounts[0] + coupon * min(years, 0.5) * discounts.sum() == pytest.approx(1, abs=1e-12)


def test_zero_rates_from_the_treasurys_curve_are_the_peer_cases_and_move_with_the_feds(reference_data):
    def read(name):
        frame = pd.read_csv(reference_data / "markets" / name, index_col=0)
        return frame.set_axis(pd.to_datetime(frame.index, format="mixed")).sort_index()

    months = np.array([3, 6, 12, 24, 36, 60, 84, 120, 240, 360])
    par = read("ust_par_yield_curve_1990_2024.csv")[
        [f"{m} Mo" if m < 12 else f"{m // 12} Yr" for m in months]
    ]
    zeros = pd.DataFrame(curves.zero_rates(np.ascontiguousarray(par / 100), months), par.index, months)
    peer = read("peer_case_factors.csv").iloc[:, :10]
    assert zeros.reindex(peer.index, method="ffill").to_numpy() == pytest.approx(peer.to_numpy(), abs=1e-9)
    fed = read("fed_gsw_zero_1985_2015.csv").reindex(par.index).loc["2007":"2015"]
    for years in (2, 5, 10, 20):
        assert zeros[12 * years].diff().corr(fed[f"{years}y"].diff()) > 0.97
