"""All the checks in order, from the inputs as read to those that a run can use."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from tasks.errors import DataError
from tasks.ingest import InputTables
from tasks.portfolio.books import nest
from tasks.portfolio.contract_factors import build_contract_market
from tasks.portfolio.front_office import roll_up
from tasks.portfolio.market import CheckedPrices, build_market
from tasks.quality.checks import CHECKS, Finding
from tasks.quality.materiality import BAD_DAY
from tasks.quality.price_flags import Mark
from tasks.runs.memory import release_memory
from tasks.settings.business_days import BusinessDays
from tasks.settings.calendars import Calendar, Dates
from tasks.settings.config import Config
from tasks.validate.contracts.doubts import contract_flags, doubt_contracts, unless_accepted
from tasks.validate.contracts.quotes import check_quotes
from tasks.validate.front_office import check_pnl
from tasks.validate.gate.input_rows import each_row, place, stretches
from tasks.validate.gate.judging import Gate
from tasks.validate.gate.user_suites import UserSuites
from tasks.validate.instruments.assumed_terms import doubt_terms
from tasks.validate.instruments.contract_series import complete_contracts, list_contracts
from tasks.validate.instruments.listing import Terms, check_instruments
from tasks.validate.instruments.stated_terms import use_statements
from tasks.validate.limits import check_limits
from tasks.validate.names import stray_names, unpriced_names
from tasks.validate.positions.contract_feed import doubts_on_contracts
from tasks.validate.positions.feed import check_position_feed
from tasks.validate.positions.snapshots import check_positions
from tasks.validate.positions.stated_values import doubts_from_stated_values
from tasks.validate.prices.factor_series import (
    without_gaps_of_nodes,
)
from tasks.validate.prices.needs import first_held_by_quantity, needs_of
from tasks.validate.prices.overrides import check_overrides
from tasks.validate.prices.reach import with_reach
from tasks.validate.prices.shocked_series import shocked_series, unknown_shocks
from tasks.validate.prices.stages import check_prices
from tasks.validate.sensitivities.feed import doubts_on_sensitivities
from tasks.validate.sensitivities.rows import check_sensitivities
from tasks.validate.validated import ValidatedInputs

# Far enough for the longest horizon, and for the day on which today's exception drops out.
_DAYS_AHEAD = 400
_CALENDAR_NOTICE_DAYS = 60


def validate(
    config: Config, tables: InputTables, covering: Sequence[date] = (), may_drop_prices: bool = False
) -> ValidatedInputs:
    """The business days reach at least the dates in `covering`.

    With `may_drop_prices`, `tables` lose their rows of prices once those are laid out, to spare memory.
    """
    quality = config.quality
    base = config.base_currency
    days = _business_days(config, tables, covering)
    priced_from = _first_dates(tables)
    first_priced = {
        name: int(np.searchsorted(days, np.datetime64(when))) for name, when in priced_from.items()
    }
    gate = Gate(quality)
    own_suites = UserSuites(tables.suites, gate, days)
    terms = check_instruments(tables.instruments, gate)
    held = tables.positions.instruments
    terms.take_as_balances(held - priced_from.keys())
    use_statements(terms, tables.prices.statements, tables.positions.statements, base, days)
    complete_contracts(terms, config, held)
    given = None
    if tables.sensitivities and len(tables.sensitivities.rows):
        given = check_sensitivities(tables.sensitivities, days, terms, first_priced, held, config, gate)
    contracts = list_contracts(
        terms, held.union(given.positions["instrument"].dropna().unique() if given else ()), days
    )
    shocked = shocked_series(config, terms, first_priced)
    overrides, override_findings = check_overrides(tables.overrides, days, gate)

    desks, position_findings = check_positions(
        tables, days, terms, contracts, first_priced, config, gate, given
    )
    release_memory()
    unmarked = nest({origin: desk.snapshots for origin, desk in desks.items()}, config.books, days)
    holders = {name: part for book in unmarked.values() for name, part in book.own_parts.items()}.values()
    needs = needs_of(holders, terms, contracts, shocked, base, first_priced, len(days))

    apart = frozenset(name for name in priced_from if terms[name].role or terms[name].contract)
    prices, row_findings, of_factors, awaited, calendars = check_prices(
        tables.prices.rows, needs, apart, days, overrides, config, gate
    )
    faults = [*row_findings, *terms.findings, *override_findings, *_proxy_findings(prices, terms, days)]
    faults += own_suites.on_instruments("prices", tables.prices, overrides)
    faults += own_suites.on_instruments("instruments", tables.instruments)
    faults += own_suites.on_instruments("overrides", tables.overrides)
    faults += unpriced_names(prices, needs, terms, priced_from, days)
    doubts, doubt_marks = doubt_terms(
        terms, tables, needs.first_held(), first_held_by_quantity(holders), base, len(days)
    )
    prices.marks.extend(
        [*_marks(faults, [each.name for each in prices.instruments], len(days), config), *doubt_marks]
    )
    if may_drop_prices:
        tables.keep_only_prices_of(contracts.index)
    release_memory()
    market = build_market(prices, needs.conversions, base, quality)

    contract_marks: list[Mark] = []
    if contracts.instruments:
        priced = build_contract_market(contracts, needs.spells, prices, market, days, config)
        quotes, of_quotes = check_quotes(
            tables.prices.rows, priced, days, prices.last_priced, overrides, gate
        )
        doubted = [*of_quotes, *doubt_contracts(priced, market, terms, days, prices.last_priced)]
        contract_marks = list(unless_accepted(doubted, overrides))
        doubts += [mark.finding for mark in contract_marks]
        contract_marks += _marks(faults, contracts.index, len(days), config)
        priced = replace(priced, quotes=quotes, flags=contract_flags(priced, contract_marks, quality))
        market = replace(market, contracts=priced)
    others = [
        *(doubts_on_contracts(desks, market.contracts, prices.last_priced) if market.contracts else ()),
        *(doubts_on_sensitivities(desks, given, days, prices.last_priced, config) if given else ()),
        *doubts_from_stated_values(desks, market, prices.last_priced),
        *own_suites.on_positions(desks, market, config.books),
    ]
    marked, feed_findings = check_position_feed(
        desks, market, days, prices.last_priced, overrides, config, others
    )
    books = nest(marked, config.books, days)
    failed_pnl, refused = own_suites.on_pnl(tables.pnl)
    front_office, pnl_findings = check_pnl(tables.pnl, days, books, config, gate, refused)
    limits, limit_findings = check_limits(tables.limits, days, books, config, gate)
    # The search for a stress period goes through the whole history, and a scenario can lie anywhere in it.
    has_periods = any(not scenario.shocks for scenario in config.scenarios.values())
    lookback = len(days) if config.stressed_regimes or has_periods else config.longest_window
    of_instruments = without_gaps_of_nodes(
        [*faults, *prices.findings, *doubts, *of_factors], needs.instruments
    )
    findings = [
        *with_reach(of_instruments, [*prices.marks, *contract_marks], needs, lookback),
        *position_findings,
        *feed_findings,
        *pnl_findings,
        *failed_pnl,
        *limit_findings,
        *unknown_shocks(config, terms, first_priced),
        *own_suites.findings,
        *_file_findings(tables, days, min(book.first_day for book in books.values()), prices.last_priced),
        *_calendar_ends([config.business_calendar, *calendars], days[prices.last_priced].item()),
        *stray_names(config, books, overrides, priced_from, terms),
    ]
    return ValidatedInputs(
        tables,
        BusinessDays(days, config.business_calendar),
        prices,
        market,
        awaited,
        needs.relevant,
        books,
        roll_up(front_office, books),
        gate.graded(findings),
        gate.judged,
        any(
            each.contract and each.contract.is_option
            for each in (*terms.listed.values(), *contracts.instruments)
        ),
        first_priced,
        shocked,
        limits,
    )


def _business_days(config: Config, tables: InputTables, covering: Sequence[date]) -> Dates:
    dates = tables.prices.rows["date"].to_numpy()
    calendar = config.business_calendar
    if np.isnat(dates).all():
        files = ", ".join(tables.prices.digests)
        raise DataError(
            f"There is no usable price in {files}. See what is understood with `tailrun read FILE`."
        )
    ends = np.array([np.fmin.reduce(dates), np.fmax.reduce(dates), *covering], "datetime64[D]")
    today = np.datetime64("today")
    return calendar.days(
        min(ends.min(), today), min(ends.max(), today) + _DAYS_AHEAD + 2 * len(calendar.extra_holidays)
    )


def _first_dates(tables: InputTables) -> dict[str, date]:
    rows = tables.prices.rows
    never = np.datetime64(date.max).astype(np.int64)
    names = rows["instrument"].cat
    first = np.full(len(names.categories) + 1, never)
    codes = names.codes.to_numpy()
    for stretch, dates in stretches(rows):
        np.minimum.at(first, codes[stretch], np.where(np.isnat(dates), never, dates.view(np.int64)))
    found = zip(names.categories, first.view("datetime64[D]").tolist(), strict=False)
    return {name: when for name, when in found if when < date.max}


def _marks(
    findings: Iterable[Finding], instruments: Iterable[str], forever: int, config: Config
) -> Iterator[Mark]:
    names = set(instruments)
    for finding in findings:
        is_harmless = (
            finding.check in ("duplicate", "closed_day") and finding.check not in config.quality.severity
        )
        if finding.instrument not in names or is_harmless or finding.check == "no_prices":
            continue
        if finding.date is None or finding.day is None:
            yield Mark(finding, forever, finding.day or 0)
        else:
            is_borrowed = finding.check == "proxy_used"
            yield Mark(finding, finding.day, finding.day, size=BAD_DAY if is_borrowed else math.inf)


def _proxy_findings(prices: CheckedPrices, terms: Terms, days: Dates) -> Iterator[Finding]:
    for series, instrument in enumerate(prices.instruments):
        name = instrument.name
        proxy = instrument.proxy
        day = prices.first_priced(series)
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


def _calendar_ends(calendars: Sequence[Calendar], newest: date) -> Iterator[Finding]:
    for name, end in {calendar.name: calendar.end for calendar in reversed(calendars)}.items():
        if end and (end - newest).days <= _CALENDAR_NOTICE_DAYS:
            message = (
                f"The holidays of {name} are known only up to {end}; after that its usual week and close are "
                f"assumed. Upgrade exchange_calendars, or list those of {end.year + 1} as `extra_holidays` "
                f"under [calendars.{name}]."
            )
            yield Finding("calendar_end", message, None)
