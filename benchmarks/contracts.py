"""Made-up contracts in a made-up market, for our pricers and for QuantLib's under the same conventions."""

from datetime import date, timedelta

import numpy as np
import QuantLib as ql

from riskmodels.pricing.contracts import NONE, Factors, Market, blank_terms
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES

PRICERS = [each.pricer for each in CONTRACT_TYPES.values()]
KINDS = {name: kind for kind, name in enumerate(CONTRACT_TYPES)}
MONTHS = [3, 6, 12, 24, 36, 60, 84, 120, 240, 360]
# The factors: a home and a foreign curve, and then these.
HOME, FOREIGN = 0, 1
SPREAD, EXCHANGE_RATE, SHARE, VOLATILITY = range(2 * len(MONTHS), 2 * len(MONTHS) + 4)
FACTORS = Factors(
    np.arange(VOLATILITY + 1) <= SPREAD,
    np.array([*MONTHS, *MONTHS, 0, 0, 0, 0]),
    np.array([[0, len(MONTHS)], [len(MONTHS), 2 * len(MONTHS)]]),
)
TYPES = ("bond", "swap", "fx_forward", "european", "american")
_EPOCH = date(1970, 1, 1)


def number_of(day: date) -> int:
    return (day - _EPOCH).days


def made_up_market(generator, today=date(2020, 6, 30), lowest_rate=0.002) -> Market:
    """With a curve for each of the last 400 days."""
    shapes = lowest_rate + generator.uniform(0, 0.01, (2, len(MONTHS))).cumsum(axis=1) / 2
    levels = np.array([*shapes.ravel(), 0.012, 1.15, 100.0, 0.22])
    past = levels + 2e-3 * generator.standard_normal((400, len(levels))) * FACTORS.is_absolute
    past[-1] = levels
    return Market(number_of(today), levels, FACTORS, number_of(today) + np.arange(-399, 1), past)


def made_up_moves(generator, count: int, size=1.0) -> np.ndarray:
    deviations = np.array([*[5e-4] * (SPREAD + 1), 0.006, 0.012, 0.07, 0.0])
    return size * deviations[:, None] * generator.standard_normal((len(deviations), count))


def made_up_terms(generator, kind: str, count: int, market: Market) -> np.ndarray:
    terms = blank_terms(count)
    terms["kind"], terms["curve"] = KINDS.get(kind, KINDS["option"]), HOME
    longest = {"bond": 35, "swap": 20}.get(kind, 3) * 365
    terms["maturity"] = market.date + generator.integers(1, longest, count)
    month_ends = (terms["maturity"].astype("datetime64[D]").astype("datetime64[M]") + 1).astype(
        "datetime64[D]"
    ) - 1
    terms["maturity"] = np.where(generator.random(count) < 0.3, month_ends.astype(int), terms["maturity"])
    terms["maturity"] = np.maximum(terms["maturity"], market.date + 1)
    if kind in ("bond", "swap"):
        terms["coupon"] = generator.uniform(0, 0.08, count) * (generator.random(count) > 0.1)
        terms["frequency"], terms["day_count"] = (
            generator.choice([1, 2, 4], count),
            generator.integers(0, 4, count),
        )
    if kind == "bond":
        terms["spread"] = generator.choice([NONE, SPREAD], count)
    elif kind == "swap":
        terms["start"] = np.minimum(
            market.date + generator.integers(-2000, 500, count), terms["maturity"] - 1
        )
    elif kind == "fx_forward":
        terms["underlying"], terms["income_curve"] = EXCHANGE_RATE, FOREIGN
        terms["strike"] = generator.uniform(0.9, 1.4, count)
    else:
        terms["is_on_pair"] = on_pair = generator.random(count) < 0.25
        terms["underlying"], terms["volatility"] = np.where(on_pair, EXCHANGE_RATE, SHARE), VOLATILITY
        # What is left is on a future, which earns the interest rate, or on a share.
        terms["income_curve"] = np.where(on_pair, FOREIGN, generator.choice([HOME, NONE, NONE], count))
        terms["dividend_yield"] = np.where(
            terms["income_curve"] == NONE, generator.choice([0, 0.02, 0.07], count), 0
        )
        terms["strike"] = market.levels[terms["underlying"]] * generator.uniform(0.6, 1.5, count)
        terms["side"], terms["is_american"] = generator.choice([-1, 1], count), kind == "american"
    return terms


def _date(number) -> ql.Date:
    day = _EPOCH + timedelta(int(number))
    return ql.Date(day.day, day.month, day.year)


def _curve(today: ql.Date, rates) -> ql.YieldTermStructure:
    """Log-linear in the discount factor. Two more nodes keep the zero rate flat at each end."""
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

    def __init__(self, terms: np.ndarray, market: Market) -> None:
        self._market, self._today = market, _date(market.date)
        ql.Settings.instance().evaluationDate = self._today
        ql.IndexManager.instance().clearHistories()
        self._curves = {
            HOME: ql.RelinkableYieldTermStructureHandle(),
            FOREIGN: ql.RelinkableYieldTermStructureHandle(),
        }
        self._quotes = {row: ql.SimpleQuote(0.0) for row in (SPREAD, EXCHANGE_RATE, SHARE, VOLATILITY)}
        self._set(market.levels)
        builders = {
            KINDS["bond"]: self._bond,
            KINDS["swap"]: self._swap,
            KINDS["fx_forward"]: self._forward,
            KINDS["option"]: self._option,
        }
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
        end, tenor = _date(term["maturity"]), ql.Period(12 // int(term["frequency"]), ql.Months)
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
        schedule, curve = self._schedule(self._market.date - 800, term), self._curves[HOME]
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
        schedule, market = self._schedule(term["start"], term), self._market
        conventions = (ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ql.Actual360())
        index = ql.IborIndex(f"made up {number}", schedule.tenor(), 0, *conventions, self._curves[HOME])
        for start, end in zip(schedule, list(schedule)[1:], strict=False):
            if start <= self._today < end:
                then = _curve(start, market.past_levels[start - self._today - 1, : len(MONTHS)])
                index.addFixing(start, (1 / then.discount(end) - 1) * 360 / (end - start))
        fixed = ql.FixedRateLeg(
            schedule, self._day_count(term), [1.0], [float(term["coupon"])], ql.Unadjusted
        )
        swap = ql.Swap(ql.IborLeg([1.0], schedule, index, ql.Actual360(), ql.Unadjusted), fixed)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self._curves[HOME]))
        return swap

    def _forward(self, term, _number):
        """By put-call parity."""
        forward = ql.CompositeInstrument()
        for side in (1, -1):
            option = term.copy()
            option["side"], option["volatility"] = side, VOLATILITY
            forward.add(self._option(option, 0), side)
        return forward

    def _option(self, term, _number):
        today, days, end = self._today, ql.Actual365Fixed(), _date(term["maturity"])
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
            option, engine = (
                ql.VanillaOption(payoff, ql.AmericanExercise(today, end)),
                ql.BaroneAdesiWhaleyApproximationEngine,
            )
        else:
            option, engine = ql.VanillaOption(payoff, ql.EuropeanExercise(end)), ql.AnalyticEuropeanEngine
        option.setPricingEngine(engine(process))
        return option
