"""Made-up contracts in a made-up market, for our pricers and for QuantLib's under the same conventions."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from riskmodels.pricing.contracts import NONE, FactorLayout, PricerMarket, blank_terms
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES

PRICERS = [each.pricer for each in CONTRACT_TYPES.values()]
KINDS = {name: kind for kind, name in enumerate(CONTRACT_TYPES)}
MONTHS = [3, 6, 12, 24, 36, 60, 84, 120, 240, 360]
# The factors: a home and a foreign curve, and then these.
HOME = 0
FOREIGN = 1
SPREAD, EXCHANGE_RATE, SHARE, VOLATILITY = range(2 * len(MONTHS), 2 * len(MONTHS) + 4)
FACTORS = FactorLayout(
    np.arange(VOLATILITY + 1) <= SPREAD,
    np.array([*MONTHS, *MONTHS, 0, 0, 0, 0]),
    np.array([[0, len(MONTHS)], [len(MONTHS), 2 * len(MONTHS)]]),
)
_EPOCH = date(1970, 1, 1)


def number_of(day: date) -> int:
    return (day - _EPOCH).days


def made_up_market(generator, today=date(2020, 6, 30), lowest_rate=0.002) -> PricerMarket:
    """A market with a curve for each of the last 400 days."""
    shapes = lowest_rate + generator.uniform(0, 0.01, (2, len(MONTHS))).cumsum(axis=1) / 2
    levels = np.array([*shapes.ravel(), 0.012, 1.15, 100.0, 0.22])
    past = levels + 2e-3 * generator.standard_normal((400, len(levels))) * FACTORS.is_absolute
    past[-1] = levels
    return PricerMarket(number_of(today), levels, FACTORS, number_of(today) + np.arange(-399, 1), past)


def made_up_moves(generator, count: int, size=1.0) -> np.ndarray:
    deviations = np.array([*[5e-4] * (SPREAD + 1), 0.006, 0.012, 0.07, 0.0])
    return size * deviations[:, None] * generator.standard_normal((len(deviations), count))


def made_up_terms(generator, kind: str, count: int, market: PricerMarket) -> np.ndarray:
    """The terms of so many contracts of one of the `TYPES`."""
    sample = TYPES[kind]
    terms = blank_terms(count)
    terms["kind"] = KINDS[sample.type]
    terms["curve"] = HOME
    maturity = market.date + generator.integers(1, sample.longest_years * 365, count)
    next_month = maturity.astype("datetime64[D]").astype("datetime64[M]") + 1
    month_end = next_month.astype("datetime64[D]").astype(int) - 1
    terms["maturity"] = np.maximum(
        np.where(generator.random(count) < 0.3, month_end, maturity), market.date + 1
    )
    sample.fill_in(terms, generator, market)
    return terms


def _fill_in_coupons(terms, generator) -> None:
    count = len(terms)
    terms["coupon"] = generator.uniform(0, 0.08, count) * (generator.random(count) > 0.1)
    terms["frequency"] = generator.choice([1, 2, 4], count)
    terms["day_count"] = generator.integers(0, 4, count)


def _fill_in_bonds(terms, generator, _market) -> None:
    _fill_in_coupons(terms, generator)
    terms["spread"] = generator.choice([NONE, SPREAD], len(terms))


def _fill_in_swaps(terms, generator, market) -> None:
    _fill_in_coupons(terms, generator)
    start = market.date + generator.integers(-2000, 500, len(terms))
    terms["start"] = np.minimum(start, terms["maturity"] - 1)


def _fill_in_forwards(terms, generator, _market) -> None:
    terms["underlying"] = EXCHANGE_RATE
    terms["income_curve"] = FOREIGN
    terms["strike"] = generator.uniform(0.9, 1.4, len(terms))


def _fill_in_europeans(terms, generator, market) -> None:
    count = len(terms)
    on_pair = generator.random(count) < 0.25
    terms["is_on_pair"] = on_pair
    terms["underlying"] = np.where(on_pair, EXCHANGE_RATE, SHARE)
    terms["volatility"] = VOLATILITY
    # What is left is on a future, which earns the interest rate, or on a share.
    terms["income_curve"] = np.where(on_pair, FOREIGN, generator.choice([HOME, NONE, NONE], count))
    on_share = terms["income_curve"] == NONE
    terms["dividend_yield"] = np.where(on_share, generator.choice([0, 0.02, 0.07], count), 0)
    terms["strike"] = market.levels[terms["underlying"]] * generator.uniform(0.6, 1.5, count)
    terms["side"] = generator.choice([-1, 1], count)


def _fill_in_americans(terms, generator, market) -> None:
    _fill_in_europeans(terms, generator, market)
    terms["is_american"] = True


class Sample(NamedTuple):
    """How to make up contracts of one type. `QuantLibBook` needs a method named after the type."""

    type: str
    longest_years: int
    fill_in: Callable[..., None]


TYPES = {
    "bond": Sample("bond", 35, _fill_in_bonds),
    "swap": Sample("swap", 20, _fill_in_swaps),
    "fx_forward": Sample("fx_forward", 3, _fill_in_forwards),
    "european": Sample("option", 3, _fill_in_europeans),
    "american": Sample("option", 3, _fill_in_americans),
}


def _date(number) -> ql.Date:
    day = _EPOCH + timedelta(int(number))
    return ql.Date(day.day, day.month, day.year)


def _curve(today: ql.Date, rates) -> ql.YieldTermStructure:
    """A curve that is log-linear in the discount factor. Two more nodes keep its zero rate flat."""
    dates = [
        today,
        *(today + ql.Period(months, ql.Months) for months in MONTHS),
        today + ql.Period(60, ql.Years),
    ]
    rates = [0.0, *rates, rates[-1]]
    discounts = [np.exp(-rate * (day - today) / 365) for rate, day in zip(rates, dates, strict=True)]
    return ql.DiscountCurve(dates, discounts, ql.Actual365Fixed())


class QuantLibBook:
    """The instruments are built once. A scenario changes the quotes and curves that they observe."""

    def __init__(self, terms: np.ndarray, market: PricerMarket) -> None:
        self._market = market
        self._today = _date(market.date)
        ql.Settings.instance().evaluationDate = self._today
        ql.IndexManager.instance().clearHistories()
        self._curves = {
            HOME: ql.RelinkableYieldTermStructureHandle(),
            FOREIGN: ql.RelinkableYieldTermStructureHandle(),
        }
        self._quotes = {row: ql.SimpleQuote(0.0) for row in (SPREAD, EXCHANGE_RATE, SHARE, VOLATILITY)}
        self._set(market.levels)
        builders = {kind: getattr(self, f"_{name}", None) for name, kind in KINDS.items()}
        self.instruments = [builders[term["kind"]](term, number) for number, term in enumerate(terms)]

    def values(self, moves=None) -> np.ndarray:
        levels = self._market.levels
        if moves is not None:
            levels = np.where(FACTORS.is_absolute, levels + moves[:-1], levels * (1 + moves[:-1]))
        self._set(levels)
        return np.array([instrument.NPV() for instrument in self.instruments])

    def _set(self, levels) -> None:
        for curve, handle in self._curves.items():
            handle.linkTo(_curve(self._today, levels[slice(*FACTORS.curves[curve])]))
        for row, quote in self._quotes.items():
            quote.setValue(levels[row])

    @staticmethod
    def _schedule(start, term) -> ql.Schedule:
        end = _date(term["maturity"])
        tenor = ql.Period(12 // int(term["frequency"]), ql.Months)
        rule = (ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end))
        return ql.Schedule(_date(start), end, tenor, ql.NullCalendar(), *rule)

    def _day_count(self, term) -> ql.DayCounter:
        regular = self._schedule(min(term["start"] or self._market.date, self._market.date) - 800, term)
        return [
            ql.ActualActual(ql.ActualActual.ISMA, regular),
            ql.Thirty360(ql.Thirty360.BondBasis),
            ql.Actual360(),
            ql.Actual365Fixed(),
        ][term["day_count"]]

    def _bond(self, term, _number):
        schedule = self._schedule(self._market.date - 800, term)
        curve = self._curves[HOME]
        bond = ql.FixedRateBond(
            0, 1.0, schedule, [float(term["coupon"])], self._day_count(term), ql.Unadjusted
        )
        if term["spread"] != NONE:
            curve = ql.YieldTermStructureHandle(
                ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(self._quotes[SPREAD]))
            )
        bond.setPricingEngine(ql.DiscountingBondEngine(curve))
        return bond

    def _swap(self, term, number):
        schedule = self._schedule(term["start"], term)
        conventions = (ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ql.Actual360())
        index = ql.IborIndex(f"made up {number}", schedule.tenor(), 0, *conventions, self._curves[HOME])
        for start, end in zip(schedule, list(schedule)[1:], strict=False):
            if start <= self._today < end:
                then = _curve(start, self._market.past_levels[start - self._today - 1, : len(MONTHS)])
                index.addFixing(start, (1 / then.discount(end) - 1) * 360 / (end - start))
        fixed = ql.FixedRateLeg(
            schedule, self._day_count(term), [1.0], [float(term["coupon"])], ql.Unadjusted
        )
        swap = ql.Swap(ql.IborLeg([1.0], schedule, index, ql.Actual360(), ql.Unadjusted), fixed)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self._curves[HOME]))
        return swap

    def _fx_forward(self, term, _number):
        """A long call and a short put."""
        forward = ql.CompositeInstrument()
        for side in (1, -1):
            option = term.copy()
            option["side"] = side
            option["volatility"] = VOLATILITY
            forward.add(self._option(option, 0), side)
        return forward

    def _option(self, term, _number):
        today = self._today
        days = ql.Actual365Fixed()
        end = _date(term["maturity"])
        income = self._curves.get(int(term["income_curve"]))
        if income is None:
            income = ql.YieldTermStructureHandle(ql.FlatForward(today, float(term["dividend_yield"]), days))
        volatility = ql.BlackConstantVol(
            today, ql.NullCalendar(), ql.QuoteHandle(self._quotes[VOLATILITY]), days
        )
        spot = ql.QuoteHandle(self._quotes[int(term["underlying"])])
        process = ql.BlackScholesMertonProcess(
            spot, income, self._curves[HOME], ql.BlackVolTermStructureHandle(volatility)
        )
        payoff = ql.PlainVanillaPayoff(
            ql.Option.Call if term["side"] > 0 else ql.Option.Put, float(term["strike"])
        )
        if term["is_american"]:
            option = ql.VanillaOption(payoff, ql.AmericanExercise(today, end))
            option.setPricingEngine(ql.BaroneAdesiWhaleyApproximationEngine(process))
        else:
            option = ql.VanillaOption(payoff, ql.EuropeanExercise(end))
            option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return option
