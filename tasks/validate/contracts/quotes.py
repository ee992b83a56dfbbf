"""The own prices of bonds and options. Each sound one sets its contract's spread or volatility."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.pricing.contracts import NONE
from tasks.portfolio.contract_market import ContractMarket, Quotes
from tasks.portfolio.instrument_types.declaration import Quoting
from tasks.quality.checks import MAX_CARRY_DAYS, ContractCheck, PriceCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.gate import suites
from tasks.validate.gate.input_rows import dates_of, day_of
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.odd_moves import ACCEPT
from tasks.validate.prices.overrides import Override

# What is at stake, as a share of the position, where a contract's own spread or volatility is not followed.
_OWN_RISK = 0.002
_WIDE_SPREAD = 0.01
# Nearer to maturity than this, in days, a wide spread is a price's last digit.
_SHORT_LIFE = 90


@dataclass(frozen=True)
class _Rows:
    """A row a quote, in order of contract and day."""

    contract: Integers
    day: Integers
    price: Floats
    problem: np.ndarray  # why it cannot be used, or None
    places: pd.DataFrame

    def place(self, row: int) -> str:
        file, number = self.places.iloc[row]
        return str(file) if pd.isna(number) else f"{file}, row {number:.0f}"


def check_quotes(
    prices: pd.DataFrame,
    market: ContractMarket,
    days: Dates,
    last_priced: int,
    overrides: Sequence[Override],
    gate: Gate,
) -> tuple[Quotes, list[Finding]]:
    rows = _rows_in_use(prices, market, days, last_priced, overrides)
    if not len(rows.day):
        return Quotes.none(), []
    names = np.array([each.name for each in market.listed.instruments], object)
    accepted = {(each.instrument, each.day) for each in overrides if each.action == "accept"}
    lowest, highest, expected, unit, mark, is_set = _calibrated(rows, market)
    # By how much the price differs from what the contract's last mark gives, as a share of the position.
    gap = np.abs(rows.price - expected) / unit
    had_mark = np.append(False, np.isfinite(mark[:-1]) & (rows.contract[1:] == rows.contract[:-1]))
    columns = {
        "instrument": names[rows.contract],
        "date": days[rows.day],
        "price": rows.price,
        "problem": rows.problem,
        "is_out_of_bounds": (rows.price < lowest) | (rows.price > highest),
        "unexplained_move": np.where(had_mark & is_set, np.nan_to_num(gap), 0),
    }
    verdict = gate.judge("quotes", suites.QUOTES, columns)
    marks = []
    for check in (ContractCheck.BAD_QUOTE, PriceCheck.PRICE_JUMP):
        for row in verdict.rows(check).tolist():
            name = names[rows.contract[row]]
            day = int(rows.day[row])
            subject = f"{rows.place(row)}: {name} has the price {rows.price[row]:.10g} on {days[day]}"
            if rows.problem[row]:
                message = (
                    f"{rows.place(row)}: {name} on {days[day]}: {rows.problem[row]} It is valued without "
                    "this price."
                )
            elif check == ContractCheck.BAD_QUOTE:
                message = (
                    f"{subject}, outside its no-arbitrage bounds of {max(lowest[row], 0):.6g} and "
                    f"{highest[row]:.6g}, and is valued without it. Correct the price, or the terms."
                )
            else:
                message = (
                    f"{subject}, and the market's moves since its last give {expected[row]:.6g}. Correct it. "
                    f"{ACCEPT}"
                )
            if (name, day) not in accepted:
                stake = gap[row] if np.isfinite(gap[row]) else np.inf
                marks.append(
                    Finding(
                        check, message, Subject.of_instrument(name), Span(day, day), days[day].item(), stake
                    )
                )
    marks += _old_quotes(rows, market, days, last_priced)
    marks += _wide_spreads(rows, mark, market, days)
    is_kept = np.isfinite(rows.price)
    return Quotes(rows.contract[is_kept], rows.day[is_kept], rows.price[is_kept], mark[is_kept]), marks


def _quoted(market: ContractMarket, is_wanted: Callable[[Quoting], bool]) -> Booleans:
    """Which contracts can be valued, and are of a type that is quoted in the way that is wanted."""
    quotings = [each.type.quoting if each.is_usable else None for each in market.listed.instruments]
    return np.array([quoting is not None and is_wanted(quoting) for quoting in quotings], bool)


def _rows_in_use(
    prices: pd.DataFrame, market: ContractMarket, days: Dates, last_priced: int, overrides: Sequence[Override]
) -> _Rows:
    """From the latest on or before the day when a contract is first held, until it expires."""
    index = market.listed.index
    names = prices["instrument"].cat
    is_quoted = np.append(_quoted(market, lambda _: True), False)
    numbers = np.array([*(index.get(name, NONE) for name in names.categories), NONE])[names.codes.to_numpy()]
    rows = prices[is_quoted[numbers]].assign(contract=numbers[is_quoted[numbers]])
    rows = rows.assign(day=day_of(days, dates_of(rows)), problem=rows["problem"].astype(object))
    rows = rows[np.append(days, np.datetime64("NaT"))[rows["day"]] == dates_of(rows)]
    rows = _overridden(
        rows, [each for each in overrides if is_quoted[index.get(each.instrument, NONE)]], index
    )
    rows = rows[(rows["day"] <= last_priced) & (rows["day"] < market.listed.expiry[rows["contract"]])]
    before = rows["day"].where(rows["day"] <= market.first_held[rows["contract"]], 0)
    rows = rows[rows["day"] >= before.groupby(rows["contract"]).transform("max")]
    rows = rows.drop_duplicates(["contract", "day", "close"]).sort_values(["contract", "day"], kind="stable")
    disagrees = rows.duplicated(["contract", "day"], keep=False)
    rows.loc[disagrees, "problem"] = "Two rows give different prices. Remove one."
    rows.loc[rows["problem"].isna() & rows["close"].isna(), "problem"] = "The price is empty. Fill it in."
    rows = rows.drop_duplicates(["contract", "day"], keep="last")
    is_sound = rows["problem"].isna().to_numpy()
    return _Rows(
        rows["contract"].to_numpy(np.int64),
        rows["day"].to_numpy(np.int64),
        np.where(is_sound, rows["close"].to_numpy(float), np.nan),
        np.where(is_sound, np.array(None), rows["problem"].to_numpy(object)),
        rows[["file", "row"]],
    )


def _overridden(rows: pd.DataFrame, overrides: Sequence[Override], index: dict[str, int]) -> pd.DataFrame:
    changes = [each for each in overrides if each.action in ("replace", "drop")]
    if not changes:
        return rows
    keys = pd.MultiIndex.from_frame(rows[["contract", "day"]])
    rows = rows[~keys.isin([(index[each.instrument], each.day) for each in changes])]
    added = [
        {"contract": index[each.instrument], "day": each.day, "close": each.value, "file": each.place}
        for each in changes
        if each.action == "replace"
    ]
    return (
        pd.concat([rows.astype({"file": object}), pd.DataFrame(added)], ignore_index=True) if added else rows
    )


def _calibrated(
    rows: _Rows, market: ContractMarket
) -> tuple[Floats, Floats, Floats, Floats, Floats, Booleans]:
    """By quote: its bounds, what was expected, the size as a price, the mark, and whether it is new."""
    lowest, highest, expected, unit, mark = np.full((5, len(rows.day)), np.nan)
    is_set = np.zeros(len(rows.day), bool)
    latest = np.full(len(market.listed.instruments), np.nan)
    order = np.argsort(rows.day, kind="stable")
    terms = market.inputs.terms
    is_against_price = _quoted(market, lambda quoting: quoting.scale == "price")
    for own in np.split(order, np.flatnonzero(np.diff(rows.day[order])) + 1):
        chosen = rows.contract[own]
        price = rows.price[own]
        day = int(rows.day[own[0]])
        priced = market.inputs.priced(day, chosen, latest[chosen])
        lowest[own], highest[own] = priced.quote_bounds()
        expected[own] = priced.quotes()
        unit[own] = np.where(is_against_price[chosen], expected[own], terms["strike"][chosen])
        implied = priced.implied_marks(
            np.where((lowest[own] <= price) & (price <= highest[own]), price, np.nan)
        )
        is_set[own] = np.isfinite(implied)
        mark[own] = latest[chosen] = np.where(is_set[own], implied, latest[chosen])
    return lowest, highest, expected, unit, mark, is_set


def _next_quotes(rows: _Rows, length: int) -> Integers:
    """The day of each row's contract's next quote."""
    is_last = np.append(rows.contract[1:] != rows.contract[:-1], True)
    return np.where(is_last, length, np.roll(rows.day, -1))


def _old_quotes(rows: _Rows, market: ContractMarket, days: Dates, last_priced: int) -> Iterator[Finding]:
    first = rows.day + MAX_CARRY_DAYS + 1
    until = np.minimum(_next_quotes(rows, len(days)), market.listed.expiry[rows.contract])
    for row in np.flatnonzero((first < until) & (first <= last_priced)).tolist():
        name = market.listed.instruments[rows.contract[row]].name
        day = int(first[row])
        message = (
            f"{rows.place(row)}: the last price of {name} is of {days[rows.day[row]]}, over {MAX_CARRY_DAYS} "
            f"business days before {days[day]}. It keeps the spread or volatility that this gave it. Supply "
            "newer prices."
        )
        yield Finding(
            ContractCheck.OLD_QUOTE,
            message,
            Subject.of_instrument(name),
            Span(day, int(until[row]) - 1),
            days[day].item(),
            stake=_OWN_RISK,
        )


def _wide_spreads(rows: _Rows, mark: Floats, market: ContractMarket, days: Dates) -> Iterator[Finding]:
    """A bond that is priced well below its curve has credit risk, which only a spread series brings in."""
    terms = market.inputs.terms[["spread", "maturity"]][rows.contract]
    sets_spread = _quoted(market, lambda quoting: quoting.sets_spread)[rows.contract]
    is_wide = sets_spread & (terms["spread"] == NONE) & (mark > _WIDE_SPREAD)
    wide = np.flatnonzero(is_wide & (terms["maturity"] - market.inputs.dates[rows.day] > _SHORT_LIFE))
    for row in wide[np.unique(rows.contract[wide], return_index=True)[1]].tolist():
        name = market.listed.instruments[rows.contract[row]].name
        day = int(rows.day[row])
        message = (
            f"{rows.place(row)}: the price of {name} on {days[day]} puts it {1e4 * mark[row]:,.0f} basis "
            "points above its curve, and the VaR leaves out the moves of that spread. Name a series of "
            "credit spreads in its `spread`. If it has no credit risk, add an `accept` override for that "
            "date."
        )
        yield Finding(
            ContractCheck.UNMODELLED_SPREAD,
            message,
            Subject.of_instrument(name),
            Span(day, FOR_EVER),
            days[day].item(),
            stake=_OWN_RISK,
        )
