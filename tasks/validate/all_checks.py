"""All the checks in order, from the inputs as read to those that a run can use."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from riskmodels.arrays import Booleans
from tasks.errors import DataError
from tasks.ingest import InputTables
from tasks.portfolio.books import Book, Snapshots, nest
from tasks.portfolio.front_office import roll_up
from tasks.portfolio.instruments import Instrument, Rate, conversion
from tasks.portfolio.market import CheckedPrices, build_market, first_priced_day
from tasks.quality.checks import CHECKS, Finding
from tasks.quality.price_flags import Mark
from tasks.settings.business_days import BusinessDays
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.front_office import check_pnl
from tasks.validate.input_rows import dates_of, did_you_mean, each_row, nearest, place
from tasks.validate.positions import check_positions
from tasks.validate.price_rows import check_price_rows
from tasks.validate.price_series import check_price_series
from tasks.validate.terms import Override, Terms, check_instruments, check_overrides
from tasks.validate.validated import ValidatedInputs

# Far enough for the longest horizon, and for the day on which today's exception drops out.
_DAYS_AHEAD = 400


def validate(config: Config, tables: InputTables, covering: Sequence[date] = ()) -> ValidatedInputs:
    """The business days reach at least the dates in `covering`."""
    quality = config.quality
    days = _business_days(config, tables, covering)
    terms = check_instruments(tables.instruments)
    overrides, override_findings = check_overrides(tables.overrides, days)
    snapshots, position_findings = check_positions(tables.positions, days, terms, quality)
    books = nest(snapshots)

    priced_from = _first_dates(tables)
    held = {name for part in snapshots.values() for name in part.instruments}
    currencies = {terms[name].currency or config.base_currency for name in held} - {config.base_currency}
    conversions = {
        currency: conversion(currency, config.base_currency, priced_from) for currency in currencies
    }
    proxies = {proxy for name in held if (proxy := terms[name].proxy)}
    rates = {name for route in conversions.values() for name, _ in route}
    instruments = [terms[name] for name in sorted(held | proxies | rates)]
    needed, relevant = _days_needed(instruments, snapshots.values(), conversions, len(days))

    grid, row_findings = check_price_rows(tables.prices.rows, instruments, days, overrides, quality)
    prices = check_price_series(grid, days, overrides, quality)
    faults = [*row_findings, *terms.findings, *override_findings, *_proxy_findings(prices, terms, days)]
    faults += _naming_findings(prices, relevant, terms, priced_from, days)
    prices.marks.extend(_marks(faults, prices, config))

    front_office, pnl_findings = check_pnl(tables.pnl, days, books, quality)
    first_held = min(book.first_day for book in books.values())
    findings = [
        *_from_when_relevant([*faults, *prices.findings], instruments, relevant),
        *position_findings,
        *pnl_findings,
        *_file_findings(tables, days, first_held, int(prices.latest[:, -1].max(initial=-1))),
        *_stray_names(config, books, overrides, priced_from),
    ]
    market = build_market(prices, conversions, quality)
    return ValidatedInputs(
        tables,
        BusinessDays(days, config.business_calendar),
        prices,
        market,
        needed,
        books,
        roll_up(front_office, books),
        findings,
    )


def _business_days(config: Config, tables: InputTables, covering: Sequence[date]) -> Dates:
    dates, calendar = dates_of(tables.prices.rows), config.business_calendar
    dates = dates[~np.isnat(dates)]
    if not len(dates):
        files = ", ".join(tables.prices.digests)
        raise DataError(
            f"There is no usable price in {files}. See what is understood with `tailrun read FILE`."
        )
    ends = np.array([dates.min(), dates.max(), *covering], "datetime64[D]")
    today = np.datetime64("today")
    return calendar.days(
        min(ends.min(), today), min(ends.max(), today) + _DAYS_AHEAD + 2 * len(config.extra_holidays)
    )


def _first_dates(tables: InputTables) -> dict[str, date]:
    first = tables.prices.rows.groupby("instrument", observed=True)["date"].min().dropna()
    return {str(name): when.date() for name, when in first.items()}


def _days_needed(
    instruments: Sequence[Instrument],
    snapshots: Iterable[Snapshots],
    conversions: Mapping[str, tuple[Rate, ...]],
    length: int,
) -> tuple[Booleans, Booleans]:
    """When each price is needed, and when each instrument's history matters (a proxy's too)."""
    index = {instrument.name: position for position, instrument in enumerate(instruments)}
    held = np.zeros((len(instruments), length), bool)
    for part in snapshots:
        held[[index[name] for name in part.instruments]] |= part.held(np.arange(length))
    held[:, 1:] |= held[:, :-1].copy()  # The day of a sale still has P&L.
    needed, relevant = held.copy(), held.copy()
    for series, instrument in enumerate(instruments):
        for name, _ in conversions.get(instrument.currency or "", ()):
            needed[index[name]] |= held[series]
        if instrument.proxy in index:
            relevant[index[instrument.proxy]] |= held[series]
    return needed, relevant | needed


def _from_when_relevant(
    findings: Iterable[Finding], instruments: Sequence[Instrument], relevant: Booleans
) -> Iterator[Finding]:
    """Date each finding on the first day, from when it is known, on which a book needs the instrument."""
    days_of = {
        instrument.name: np.flatnonzero(row) for instrument, row in zip(instruments, relevant, strict=True)
    }
    for finding in findings:
        days = days_of.get(finding.instrument or "")
        if days is None:
            continue
        if finding.day is None:
            yield finding
        elif (position := np.searchsorted(days, finding.day)) < len(days):
            yield finding if days[position] == finding.day else replace(finding, day=int(days[position]))


def _marks(findings: Iterable[Finding], prices: CheckedPrices, config: Config) -> Iterator[Mark]:
    names, forever = {instrument.name for instrument in prices.instruments}, prices.price.shape[1]
    for finding in findings:
        is_harmless = (
            finding.check in ("duplicate", "closed_day") and finding.check not in config.quality.severity
        )
        if finding.instrument not in names or is_harmless or finding.check == "no_prices":
            continue
        if finding.date is None or finding.day is None:
            yield Mark(finding, forever, finding.day or 0)
        else:
            yield Mark(finding, finding.day, finding.day)


def _proxy_findings(prices: CheckedPrices, terms: Terms, days: Dates) -> Iterator[Finding]:
    for series, instrument in enumerate(prices.instruments):
        name, proxy, day = instrument.name, instrument.proxy, first_priced_day(prices, series)
        if proxy and terms[proxy].is_absolute != instrument.is_absolute:
            message = (
                f"{terms.places[name]}: {name} and its proxy {proxy} must have the same kind of returns."
            )
            yield Finding("invalid_instrument", message, 0, instrument=name)
        elif proxy and day < len(days):
            message = (
                f"The returns of {proxy} stand in for those of {name} up to its first price, of {days[day]}."
            )
            yield Finding("proxy_used", message, day, days[day].item(), instrument=name)


def _naming_findings(
    prices: CheckedPrices, relevant: Booleans, terms: Terms, priced_from: Mapping[str, date], days: Dates
) -> Iterator[Finding]:
    for series, instrument in enumerate(prices.instruments):
        if not relevant[series].any():
            continue
        name, day = instrument.name, int(relevant[series].argmax())
        is_unpriced = prices.latest[series, day] < 0
        if not is_unpriced and (name in terms.listed or not terms.listed):
            continue
        priced = {other for other, first in priced_from.items() if first <= days[day].item()}
        if is_unpriced:
            message = (
                f"{name} is needed on {days[day]}, but the price files have no prices for it by then."
                f"{did_you_mean(name, priced)} Add them, or correct the name."
            )
            yield Finding("no_prices", message, day, days[day].item(), instrument=name)
        elif listed := nearest(name, terms.listed.keys() - priced):
            message = (
                f"{terms.places[listed]}: {listed!r} has no prices, while {name!r} is held and "
                f"not listed, so it takes the default terms. Did you mean {name!r}? Otherwise list it too."
            )
            yield Finding("unknown_instrument", message, day, instrument=name)


def _file_findings(tables: InputTables, days: Dates, first_held: int, last_priced: int) -> Iterator[Finding]:
    for note in (note for table in tables.present for note in table.notes):
        check = note.kind if note.kind in CHECKS else "file_note"
        day: int | None = max(int(np.searchsorted(days, np.datetime64(note.date or date.min))), first_held)
        # What needs attention is repeated on each run; how a file was read is recorded once.
        if check != "file_note" and (note.date is None or (day or 0) > last_priced):
            day = None
        yield Finding(check, note.message, day, note.date, None, note.instrument)
    rows = tables.prices.rows
    for row in each_row(rows[rows["instrument"].isna()]):
        yield Finding("unreadable_price", f"{place(row)}: {row.problem or 'the instrument is empty.'}", None)


def _stray_names(
    config: Config, books: Mapping[str, Book], overrides: Sequence[Override], priced_from: Mapping[str, date]
) -> Iterator[Finding]:
    for name in sorted(config.limits.keys() - books.keys()):
        message = (
            f"{config.path.name}: [limits] names {name!r}, which has no positions.{did_you_mean(name, books)}"
        )
        yield Finding("unknown_book", message, None, book=name)
    for override in overrides:
        name = override.instrument
        if override.action != "replace" or name not in priced_from:
            if priced_from.get(name, date.max) <= override.date:
                continue
            priced = [other for other, first in priced_from.items() if first <= override.date]
            message = (
                f"{override.place}: {name!r} has no prices by {override.date}.{did_you_mean(name, priced)}"
            )
            yield Finding("unknown_instrument", message, override.day, override.date, instrument=name)
