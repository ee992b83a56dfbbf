"""An export's own market values check its quantities, and size its lines that have no prices."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.book_parts import PositionKind
from tasks.formats import a_few, money
from tasks.portfolio.market import Market
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.settings.calendars import Dates
from tasks.settings.currencies import currency_pair
from tasks.validate.gate.input_rows import dates_of
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.contract_values import mismatches_of_contracts
from tasks.validate.positions.desk import CONFIRM, Desk, so_too

# An export may be valued during the day, or at the close before. A wrong unit or share is much further out.
_TOLERANCE = 0.1
_DAYS_OLD = 3
# By the file's value over ours.
_ROUND_FACTORS = {
    0.01: "Ours is 100 times that: if it is priced per 100, give it the `multiplier` 0.01 in `instruments`.",
    100: "That is 100 times ours: if a contract is of 100, give it that `multiplier` in `instruments`.",
    0.001: "Ours is 1,000 times that: if the values are in thousands, set `scale` to { value = 1000 }.",
}


def priced_late(
    names: Sequence[str], terms: Terms, first_priced: Mapping[str, int], days: Dates, base: str
) -> dict[str, date]:
    """The instruments whose prices begin after the first business day, each with the last date without."""
    begins = {name: first_priced.get(name, len(days)) for name in names if terms[name].needs_prices}
    # The price of foreign money is any exchange rate of its currency.
    for name in names:
        if terms[name].is_balance and (code := terms[name].currency) not in (None, base):
            rates = [day for series, day in first_priced.items() if code in (currency_pair(series) or ())]
            begins[name] = min(rates, default=len(days))
    return {
        name: days[day - 1].item() if day < len(days) else date.max for name, day in begins.items() if day
    }


def without_unpriced_lines(
    rows: pd.DataFrame, unpriced_until: Mapping[str, date], largest_share: float
) -> pd.DataFrame:
    """The rows, with zero in the lines that have no prices where those are a small part of their snapshot."""
    has_share = np.isfinite(rows["share"].to_numpy())
    if not has_share.any():
        return rows.assign(is_left_out=False)
    names = rows["instrument"].cat
    until = np.array([*map(unpriced_until.get, names.categories), None], "datetime64[D]")
    is_held = rows[["quantity", "value"]].fillna(0).any(axis=1)
    is_unpriced = is_held & (dates_of(rows) <= until[names.codes])
    # A line whose share is not known may be any size.
    unpriced_share = rows["share"].fillna(np.inf).where(is_unpriced, 0)
    together = unpriced_share.groupby([rows["date"], rows["book"]], observed=True).transform("sum")
    is_left_out = is_unpriced & (together < largest_share)
    amounts = {name: rows[name].mask(is_left_out, 0.0) for name in ("quantity", "value")}
    return rows.assign(**amounts, is_left_out=is_left_out)


def doubts_from_stated_values(desks: Sequence[Desk], market: Market, last_priced: int) -> Iterator[Finding]:
    """A finding for each snapshot with lines that are left out, or whose values are not ours."""
    for desk in desks:
        if desk.kind is PositionKind.STRAY or not desk.is_in(market):
            continue
        if "is_left_out" in desk.places.sizes:
            yield from _left_out(desk)
        if "stated_value" in desk.places.sizes and np.isfinite(desk.laid_out("stated_value")).any():
            yield from _mismatches(desk, market, last_priced)
        if "stated_value" in desk.places.sizes and market.contracts:
            yield from mismatches_of_contracts(desk, market.contracts, last_priced, _TOLERANCE)


def _left_out(desk: Desk) -> Iterator[Finding]:
    is_left_out = desk.laid_out("is_left_out") == 1
    shares = desk.laid_out("share")
    for snapshot in np.flatnonzero(is_left_out.any(axis=1)).tolist():
        lines = np.flatnonzero(is_left_out[snapshot])
        message = (
            f"{desk.place_of_row(desk.source_row[snapshot, lines[0]])}: there are no prices of "
            f"{a_few([desk.snapshots.instruments[at] for at in lines])}, so "
            f"{shares[snapshot, lines].sum():.2%} of the holdings of {desk.dates[snapshot]} is left out. Add "
            f"the prices. If it does not matter, {CONFIRM}"
        )
        yield desk.finding(PositionCheck.UNPRICED_LINE, message, snapshot)


def _mismatches(desk: Desk, market: Market, last_priced: int) -> Iterator[Finding]:
    own = desk.snapshots
    priced = slice(np.count_nonzero(own.days <= last_priced))
    days = own.days[priced]
    quantity = own.quantity[priced]
    stated = desk.laid_out("stated_value")[priced]
    series = market.series_of(own.instruments)
    worth = quantity * market.unit_size(series, days)
    # What a future or a pair is said to be worth is not its size.
    is_comparable = np.array([market.instruments[each].has_market_value for each in series])
    is_judged = is_comparable & np.isfinite(stated + worth) & (quantity != 0)
    is_wrong = is_judged & ~_agrees(stated, quantity, market, series, days)
    for snapshot in np.flatnonzero(is_wrong.any(axis=1)).tolist():
        gaps = np.where(is_wrong[snapshot], np.abs(stated[snapshot] - worth[snapshot]), 0)
        worst, *rest = np.argsort(-gaps, kind="stable")[: is_wrong[snapshot].sum()].tolist()
        cell = snapshot, worst
        message = (
            f"{desk.place_of_row(desk.source_row[cell])}: {quantity[cell]:,.10g} of {own.instruments[worst]} "
            f"are worth {money(worth[cell])} at our prices, and the file says {money(stated[cell])}."
            f"{_of_a_round_factor(stated[cell], worth[cell])}"
            f"{so_too([own.instruments[each] for each in rest])} The quantity is used. Check the sign, the "
            "currency and the multiplier, and that the name is of the same instrument. If all is right, "
            f"{CONFIRM}"
        )
        yield desk.finding(PositionCheck.VALUE_MISMATCH, message, snapshot, stake=BAD_DAY * float(gaps.sum()))


def _of_a_round_factor(theirs: float, ours: float) -> str:
    """The remedy, if the file's value is to ours as a unit is to another."""
    for factor, cause in _ROUND_FACTORS.items():
        if abs(abs(theirs) - factor * abs(ours)) < _TOLERANCE * factor * abs(ours):
            return f" {cause}"
    return ""


def _agrees(stated: Floats, quantity: Floats, market: Market, series: Integers, days: Integers) -> Booleans:
    """Whether each stated value is near ours of any recent day, in the base currency or the instrument's."""
    agrees = np.zeros(stated.shape, bool)
    for age in range(_DAYS_OLD + 1):
        then = np.maximum(days - age, 0)
        in_base = quantity * market.unit_size(series, then)
        in_own_currency = in_base / market.rates[:, then].T[:, market.currency[series]]
        for ours in (in_base, in_own_currency):
            # Some exports leave the sign off a short position's value.
            theirs = np.where(ours < 0, -np.abs(stated), stated)
            agrees |= np.abs(theirs - ours) <= _TOLERANCE * np.abs(ours) + 1
    return agrees
