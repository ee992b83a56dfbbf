"""European and American options on shares, indices, futures and currencies.

A quantity is a number of contracts of `multiplier` units, and a price is for one unit. A mark is the
logarithm of the option's own volatility over its series'.
"""

import math

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel
from riskmodels.pricing.black_scholes import OptionInputs, add_early_exercise, european
from riskmodels.pricing.contracts import NONE, Greeks, Priced, PricerMarket, PricerTerms
from riskmodels.pricing.curves import bracket
from riskmodels.pricing.dates import DAYS_A_YEAR

_LOWEST_VOLATILITY = 1e-3
_HIGHEST_VOLATILITY = 10.0
# A price this close to its lower bound, as a share of the strike, says nothing of the volatility.
_NO_TIME_VALUE = 1e-6
_HALVINGS = 45
_SMALLEST = 1e-12


class VanillaOptions(Priced):
    """Calls and puts. Each counts in exposure for its notional in the underlying."""

    def __init__(self, terms: PricerTerms, market: PricerMarket, marks: Floats) -> None:
        self.terms = terms
        self.market = market
        self.marks = marks
        years = np.maximum(terms["maturity"] - market.date, 0) / DAYS_A_YEAR
        self._root_years = np.sqrt(years)
        self._nodes, self._weights, (rate, income) = _on_curves(
            terms, years, market.times, market.levels, market.factors.curves
        )
        exchange_rate = market.level_of(terms["currency"])
        self._spot = market.level_of(terms["underlying"]) / np.where(terms["is_on_pair"], exchange_rate, 1.0)
        self._volatility = market.level_of(terms["volatility"]) * np.exp(marks)
        self._today = OptionInputs(
            moneyness=np.where(self._spot > 0, self._spot / terms["strike"], np.nan),
            rate=rate,
            income=income + terms["dividend_yield"] * years,
            deviation=np.maximum(self._volatility * self._root_years, _SMALLEST),
            side=terms["side"].copy(),
        )
        self._is_american = terms["is_american"].copy()
        self._per_strike, self._critical = _values(self._today, self._is_american)
        self._strike_value = np.where(years > 0, terms["strike"] * terms["multiplier"] * exchange_rate, 0.0)
        self.values = self._per_strike * self._strike_value
        self.sizes = self._spot * terms["multiplier"] * exchange_rate

    def pnl_by_contract(self, moves: Floats) -> Floats:
        return self._revalued(self._strike_value, moves, np.arange(len(self.terms)), len(self.terms))

    def pnl(self, quantity: Floats, moves: Floats) -> Floats:
        together = np.zeros(len(self.terms), np.int64)
        return np.asarray(self._revalued(quantity * self._strike_value, moves, together, 1)[0])

    def paid_by(self, date: int) -> Floats:
        payoff = np.maximum(self._today.side * (self._today.moneyness - 1), 0) * self._strike_value
        return np.where(self.terms["maturity"] <= date, payoff, 0.0)

    def greeks(self) -> Greeks:
        """The greeks, by central differences."""
        today = self._today
        scale = self._strike_value
        step = np.maximum(today.deviation, 1e-4) / 200
        up = self._values_with(moneyness=today.moneyness * (1 + step))
        down = self._values_with(moneyness=today.moneyness * (1 - step))
        more = self._values_with(deviation=today.deviation * (1 + 1e-4))
        less = self._values_with(deviation=today.deviation * (1 - 1e-4))
        return Greeks(
            delta=scale * (up - down) / (2 * step),
            gamma=scale * (up + down - 2 * self._per_strike) / step**2 / 100,
            vega=scale * (more - less) / (2e-4 * self._volatility) / 100,
        )

    def quotes(self) -> Floats:
        return np.asarray(self._per_strike * self.terms["strike"])

    def quote_bounds(self) -> tuple[Floats, Floats]:
        """The discounted payoff on the forward price, and the value of what the option delivers."""
        today = self._today
        strike = self.terms["strike"]
        asset = today.moneyness * np.exp(-today.income)
        cash = np.exp(-today.rate)
        lowest = np.maximum(today.side * (asset - cash), 0)
        highest = np.where(today.side > 0, asset, cash)
        # An American one is worth at least its payoff now, and at most what it would deliver now.
        at_once = np.where(self._is_american, today.side * (today.moneyness - 1), 0)
        delivered = np.where(self._is_american, np.where(today.side > 0, today.moneyness, 1), 0)
        lowest = np.maximum(lowest, at_once) - _NO_TIME_VALUE
        highest = np.maximum(highest, delivered)
        return lowest * strike, highest * strike

    def implied_marks(self, quotes: Floats) -> Floats:
        targets = quotes / self.terms["strike"]
        implied = _implied_volatilities(self._today, self._is_american, self._root_years, targets)
        return np.asarray(np.log(implied / self.market.level_of(self.terms["volatility"])))

    def _values_with(self, **changed: Floats) -> Floats:
        return _values(self._today._replace(**changed), self._is_american)[0]

    def _revalued(self, scale: Floats, moves: Floats, rows: Integers, row_count: int) -> Floats:
        """Each option's P&L per unit of strike, times its `scale`, added up in its one of the `rows`."""
        is_absolute = np.append(self.market.factors.is_absolute, False)[self.terms["underlying"]]
        # What turns a move of the underlying into a return.
        spot_scale = np.where(is_absolute, 1 / self._spot, 1.0)
        pnl = np.zeros((row_count, moves.shape[1]))
        _add_pnl(
            self.terms,
            self._today,
            value_today=self._per_strike,
            critical_today=self._critical,
            spot_scale=spot_scale,
            nodes=self._nodes,
            weights=self._weights,
            scale=scale,
            moves=moves,
            rows=rows,
            pnl=pnl,
        )
        return pnl


@kernel
def _on_curves(
    terms: PricerTerms, years: Floats, times: Floats, levels: Floats, curves: Integers
) -> tuple[Integers, Floats, Floats]:
    """For the rate and then the income: two nodes and their weights by option, and the accumulated rate."""
    nodes = np.full((len(terms), 4), NONE)
    weights = np.zeros((len(terms), 4))
    rates = np.zeros((2, len(terms)))
    for i in range(len(terms)):
        for which, curve in enumerate((terms[i].curve, terms[i].income_curve)):
            if curve != NONE:
                lower, upper, lower_weight, upper_weight = bracket(
                    times, levels, curves[curve, 0], curves[curve, 1], years[i]
                )
                nodes[i, 2 * which] = lower
                weights[i, 2 * which] = lower_weight
                nodes[i, 2 * which + 1] = upper
                weights[i, 2 * which + 1] = upper_weight
                rates[which, i] = lower_weight * levels[lower] + upper_weight * levels[upper]
    return nodes, weights, rates


@kernel
def _values(options: OptionInputs, is_american: Booleans) -> tuple[Floats, Floats]:
    """The values per unit of strike, and the moneyness from which each American option is exercised."""
    values = np.empty(len(is_american))
    critical = np.ones(len(is_american))
    european(options, values)
    if is_american.any():
        american = values.copy()
        add_early_exercise(options, american, critical)
        for i in range(len(values)):
            values[i] = american[i] if is_american[i] else values[i]
    return values, critical


@kernel
def _implied_volatilities(
    options: OptionInputs, is_american: Booleans, root_years: Floats, targets: Floats
) -> Floats:
    """The volatilities that give these values, or NaN. Each step halves the range of the logarithm."""
    moneyness, rate, income, _, side = options
    low = np.full(len(targets), _LOWEST_VOLATILITY)
    ratio = _HIGHEST_VOLATILITY / _LOWEST_VOLATILITY
    trial = OptionInputs(moneyness, rate, income, low * root_years, side)
    floor = _values(trial, is_american)[0]
    for _halving in range(_HALVINGS):
        ratio = math.sqrt(ratio)
        for i in range(len(low)):
            trial.deviation[i] = low[i] * ratio * root_years[i]
        values = _values(trial, is_american)[0]
        for i in range(len(low)):
            low[i] *= ratio if values[i] <= targets[i] else 1.0
    for i in range(len(low)):
        if not (targets[i] > floor[i] + _NO_TIME_VALUE and low[i] < 0.999 * _HIGHEST_VOLATILITY):
            low[i] = math.nan
    return low


@kernel
def _add_pnl(
    terms: PricerTerms,
    today: OptionInputs,
    value_today: Floats,
    critical_today: Floats,
    spot_scale: Floats,
    nodes: Integers,
    weights: Floats,
    scale: Floats,
    moves: Floats,
    rows: Integers,
    pnl: Floats,
) -> None:
    """Adds each option's P&L per unit of strike, times its `scale`, to its row."""
    count = moves.shape[1]
    moved = OptionInputs(np.empty(count), np.empty(count), np.empty(count), np.empty(count), np.empty(count))
    values = np.empty(count)
    critical = np.empty(count)
    for i in range(len(terms)):
        term = terms[i]
        if scale[i] == 0:
            continue
        currency = moves[term.currency]
        _grown(today.moneyness[i], spot_scale[i], moves[term.underlying], moved.moneyness)
        if term.is_on_pair:
            for s in range(count):
                moved.moneyness[s] /= 1 + currency[s]
        _grown(today.deviation[i], 1.0, moves[term.volatility], moved.deviation)
        _shifted(today.rate[i], nodes[i, :2], weights[i, :2], moves, moved.rate)
        _shifted(today.income[i], nodes[i, 2:], weights[i, 2:], moves, moved.income)
        moved.side.fill(term.side)
        european(moved, values)
        if term.is_american:
            critical.fill(critical_today[i])
            add_early_exercise(moved, values, critical)
        total = pnl[rows[i]]
        size = scale[i]
        before = value_today[i]
        for s in range(count):
            total[s] += size * (values[s] * (1 + currency[s]) - before)


@kernel
def _grown(level: float, scale: float, moves: Floats, grown: Floats) -> None:
    """Fills in a level after each return, kept above zero."""
    for s in range(len(grown)):
        value = level * (1 + scale * moves[s])
        grown[s] = _SMALLEST if value < _SMALLEST else value


@kernel
def _shifted(level: float, nodes: Integers, weights: Floats, moves: Floats, shifted: Floats) -> None:
    """Fills in an accumulated rate after each move of its two nodes."""
    lower = moves[nodes[0]]
    upper = moves[nodes[1]]
    lower_weight = weights[0]
    upper_weight = weights[1]
    for s in range(len(shifted)):
        shifted[s] = level + lower_weight * lower[s] + upper_weight * upper[s]
