"""What a run of one day would make of the inputs, without running it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tasks.assemble import RunInputs, validate_and_assemble
from tasks.completeness.findings import judged_on
from tasks.forecast.factor_fits import FactorFits
from tasks.forecast.job import make_job
from tasks.forecast.refit import Refitter
from tasks.formats import counted
from tasks.ingest import InputTables, read_inputs
from tasks.inputs import INSTRUMENTS, POSITIONS
from tasks.plan.lookback import days_needed
from tasks.plan.planner import make_plan
from tasks.plan.span import dates_to_cover, span_of
from tasks.plan.work import Plan
from tasks.portfolio.holdings import build_holdings
from tasks.portfolio.instrument_types.catalogue import TYPES_WITHOUT_PRICES
from tasks.quality.checks import FileCheck
from tasks.quality.findings import EACH_RUN, Finding, Subject
from tasks.runs import RunRequest
from tasks.settings.business_days import DayRange
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES
from tasks.store import Store
from tasks.validate.gate.input_rows import did_you_mean, each_row, place


@dataclass(frozen=True, kw_only=True)
class Preflight:
    """What was read, what was found in it, and which books would have no figure on the day."""

    as_of: date | None  # None if there is no day to publish
    contents: str
    notes: list[str]
    findings: list[Finding]
    withheld: dict[str, str]  # the reason, by book


def preflight(config: Config, when: date | None) -> Preflight:
    request = RunRequest("daily", last=when)
    store = Store(config.output_folder)
    tables = read_inputs(config)
    inputs = validate_and_assemble(config, tables, dates_to_cover(request, store))
    span, notes = span_of(request, inputs)
    notes = [*_accounts(tables), *notes]
    contents = _contents(tables, books=len(inputs.books))
    if not len(span):
        return Preflight(as_of=None, contents=contents, notes=notes, findings=[], withheld={})
    inputs = judged_on(inputs, DayRange(span.last, span.last))
    plan = make_plan(config, inputs, request, span, store)
    return Preflight(
        as_of=inputs.days.date(span.last),
        contents=contents,
        notes=notes,
        findings=[*_known_on(span.last, inputs.findings), *_listed_without_prices(tables)],
        withheld=_withheld(config, inputs, plan, span.last),
    )


def _contents(tables: InputTables, books: int) -> str:
    prices = tables.prices.rows
    return (
        f"{counted(len(prices), 'price')} of {counted(prices['instrument'].nunique(), 'instrument')}, "
        f"{prices['date'].min():%Y-%m-%d} to {prices['date'].max():%Y-%m-%d}, and {counted(books, 'book')}"
    )


def _accounts(tables: InputTables) -> list[str]:
    """What became of the rows of the positions, and of each other input that has some left out."""
    accounts = {kind.name: table.account for kind, table in tables.others.items()}
    told = {name: account for name, account in accounts.items() if account and account.left_out}
    if tables.positions.account:
        told = {POSITIONS.name: tables.positions.account} | told
    return [f"In {name}, {account}" for name, account in told.items()]


def _withheld(config: Config, inputs: RunInputs, plan: Plan, day: int) -> dict[str, str]:
    """By book, why its official model would have no window to work on."""
    today = DayRange(day, day)
    factor_fits = FactorFits()
    no_pnl = np.empty((0, 1))
    withheld = {}
    for name, book in inputs.books.items():
        if not book.is_named[day]:
            continue
        holdings, flags = build_holdings(book, inputs.market, *days_needed(config, plan, today))
        job = make_job(config, plan, name, today, holdings, flags, pnl=no_pnl, factor_fits=factor_fits)
        official = plan.models.get(plan.books[name].official[day], plan.models[config.risk.model])
        window = Refitter(job, official).window(day)
        if isinstance(window, str):
            withheld[name] = window
    return withheld


def _known_on(day: int, findings: Iterable[Finding]) -> list[Finding]:
    """The findings up to the day. One that is over by then is made moot: listed, but deciding nothing."""
    return [
        each if each.touches(day, day) else replace(each, is_moot=True)
        for each in findings
        if (each.day or 0) <= day
    ]


def _listed_without_prices(tables: InputTables) -> Iterator[Finding]:
    """A finding for each row of the instruments file that needs prices and has none, held or not."""
    listed = tables.of(INSTRUMENTS)
    if not listed:
        return
    priced = set(tables.prices.rows["instrument"].cat.categories)
    for row in each_row(listed.rows):
        needs_prices = row.type not in TYPES_WITHOUT_PRICES and row.instrument not in CURRENCIES
        if needs_prices and row.instrument not in priced:
            message = f"{place(row)}: {row.instrument!r} has no prices.{did_you_mean(row.instrument, priced)}"
            subject = Subject.of_instrument(row.instrument)
            yield Finding(FileCheck.UNKNOWN_INSTRUMENT, message, subject, EACH_RUN)
