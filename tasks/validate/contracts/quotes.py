"""Checks on the contracts' own prices. Each sound one sets its contract's spread or volatility."""

from collections.abc import Iterator, Sequence

import numpy as np

from riskmodels.numerics.arrays import Floats
from riskmodels.pricing.contracts import NONE
from tasks.portfolio.contract_market import ContractMarket, Quotes
from tasks.quality.checks import MAX_CARRY_DAYS, Check, ContractCheck, PriceCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.contracts.calibration import Calibration, calibrate
from tasks.validate.contracts.quote_rows import QuoteRows, quotes_in_use
from tasks.validate.gate import suites
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.odd_moves import ACCEPT
from tasks.validate.prices.overrides import Override
from tasks.validate.validation import Validation

# What is at stake, as a share of the position, where a contract's own spread or volatility is not followed.
_OWN_RISK = 0.002
_WIDE_SPREAD = 0.01
# Nearer to maturity than this, in days, a wide spread is a price's last digit.
_SHORT_LIFE = 90


def check_quotes(
    validation: Validation, market: ContractMarket, last_priced: int, overrides: Sequence[Override]
) -> tuple[Quotes, list[Finding]]:
    """The quotes that can be read, each with its contract's mark, and the findings on them all."""
    days = validation.days
    rows = quotes_in_use(validation.tables.prices.rows, market, days, last_priced, overrides)
    if not len(rows.day):
        return Quotes.none(), []
    calibration = calibrate(rows, market)
    accepted = {(each.instrument, each.day) for each in overrides if each.action == "accept"}
    odd = _odd_quotes(rows, calibration, days, validation.gate)
    findings = [
        *(finding for finding in odd if (finding.instrument, finding.day) not in accepted),
        *_old_quotes(rows, market, days, last_priced),
        *_wide_spreads(rows, calibration.mark, market, days),
    ]
    kept = np.isfinite(rows.price)
    return Quotes(rows.contract[kept], rows.day[kept], rows.price[kept], calibration.mark[kept]), findings


def _odd_quotes(rows: QuoteRows, calibration: Calibration, days: Dates, gate: Gate) -> Iterator[Finding]:
    """The findings on quotes that cannot be read, cannot be right, or jump."""
    had_mark = np.roll(np.isfinite(calibration.mark) & rows.has_next, 1)
    changes_mark = had_mark & calibration.sets_mark
    columns = {
        "instrument": rows.name,
        "date": days[rows.day],
        "price": rows.price,
        "problem": rows.problem,
        "is_out_of_bounds": (rows.price < calibration.lowest) | (rows.price > calibration.highest),
        "unexplained_move": np.where(changes_mark, np.nan_to_num(calibration.surprise), 0),
    }
    verdict = gate.judge("quotes", suites.QUOTES, columns)
    for check in (ContractCheck.BAD_QUOTE, PriceCheck.PRICE_JUMP):
        for row in verdict.rows(check).tolist():
            day = int(rows.day[row])
            message = _what_is_odd(check, row, rows, calibration, days[day])
            subject = Subject.of_instrument(rows.name[row])
            stake = calibration.surprise[row] if np.isfinite(calibration.surprise[row]) else np.inf
            yield Finding(check, message, subject, Span(day, day), days[day].item(), stake)


def _what_is_odd(
    check: Check, row: int, rows: QuoteRows, calibration: Calibration, date: np.datetime64
) -> str:
    name = rows.name[row]
    if problem := rows.problem[row]:
        return f"{rows.place(row)}: {name} on {date}: {problem} It is valued without this price."
    quote = f"{rows.place(row)}: {name} has the price {rows.price[row]:.10g} on {date}"
    if check == ContractCheck.BAD_QUOTE:
        return (
            f"{quote}, outside its no-arbitrage bounds of {max(calibration.lowest[row], 0):.6g} and "
            f"{calibration.highest[row]:.6g}, and is valued without it. Correct the price, or the terms."
        )
    expected = calibration.expected[row]
    return f"{quote}, and the market's moves since its last give {expected:.6g}. Correct it. {ACCEPT}"


def _old_quotes(rows: QuoteRows, market: ContractMarket, days: Dates, last_priced: int) -> Iterator[Finding]:
    """The findings on quotes that stand for too long, whether or not they are sent again."""
    old_from = rows.day + MAX_CARRY_DAYS + 1
    is_new = ~np.roll(rows.has_next, 1) | (rows.price != np.roll(rows.price, 1))
    new = np.flatnonzero(is_new)
    following = np.roll(new, -1)
    is_followed = (following > new) & (rows.contract[following] == rows.contract[new])
    until = market.listed.expiry[rows.contract].clip(max=len(days))
    until[new[is_followed]] = rows.day[following[is_followed]]
    for row in np.flatnonzero(is_new & (old_from < until) & (old_from <= last_priced)).tolist():
        name = rows.name[row]
        day = int(old_from[row])
        message = (
            f"{rows.place(row)}: the last new price of {name} is of {days[rows.day[row]]}, over "
            f"{MAX_CARRY_DAYS} business days before {days[day]}. Its spread or volatility rests on that "
            "price. Supply newer prices."
        )
        yield Finding(
            ContractCheck.OLD_QUOTE,
            message,
            Subject.of_instrument(name),
            Span(day, int(until[row]) - 1),
            days[day].item(),
            stake=_OWN_RISK,
        )


def _wide_spreads(rows: QuoteRows, mark: Floats, market: ContractMarket, days: Dates) -> Iterator[Finding]:
    """A finding on each contract's first price well below its curve, if it has no series of spreads."""
    quotings = [each.type.quoting for each in market.listed.instruments]
    sets_spread = np.array([each is not None and each.sets_spread for each in quotings], bool)
    terms = market.inputs.terms
    has_no_series = sets_spread & (terms["spread"] == NONE)
    days_left = terms["maturity"][rows.contract] - market.inputs.dates[rows.day]
    wide = np.flatnonzero(has_no_series[rows.contract] & (mark > _WIDE_SPREAD) & (days_left > _SHORT_LIFE))
    _, first_of_each = np.unique(rows.contract[wide], return_index=True)
    for row in wide[first_of_each].tolist():
        name = rows.name[row]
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
