"""What a run of one day would make of the inputs, without running it."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tasks.assemble import validate_and_assemble
from tasks.forecast.factor_fits import FactorFits
from tasks.forecast.job import make_job
from tasks.forecast.refit import Refitter
from tasks.formats import counted
from tasks.ingest import read_inputs
from tasks.inputs import INSTRUMENTS
from tasks.plan.lookback import days_needed
from tasks.plan.planner import make_plan
from tasks.plan.span import dates_to_cover, span_of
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


@dataclass(frozen=True)
class Preflight:
    """`withheld` gives the reason for each book that would have no figure."""

    as_of: date | None
    contents: str
    notes: list[str]
    findings: list[Finding]
    withheld: dict[str, str]


def preflight(config: Config, when: date | None) -> Preflight:
    request = RunRequest("daily", last=when)
    store = Store(config.output_folder)
    tables = read_inputs(config)
    inputs = validate_and_assemble(config, tables, dates_to_cover(request, store))
    span, notes = span_of(request, inputs)
    rows = tables.prices.rows
    contents = (
        f"{counted(len(rows), 'price')} of {counted(rows['instrument'].nunique(), 'instrument')}, "
        f"{rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}, "
        f"and {counted(len(inputs.books), 'book')}"
    )
    if not len(span):
        return Preflight(None, contents, notes, [], {})

    plan = make_plan(config, inputs, request, span, store)
    today = DayRange(span.last, span.last)
    withheld = {}
    fits = FactorFits()
    for name, book in inputs.books.items():
        if book.is_named[span.last]:
            holdings, flags = build_holdings(book, inputs.market, *days_needed(config, plan, today))
            job = make_job(config, plan, name, today, holdings, flags, np.empty((0, 1)), fits)
            window = Refitter(
                job, plan.models.get(plan.books[name].official[span.last], plan.models[config.risk.model])
            ).window(span.last)
            if isinstance(window, str):
                withheld[name] = window
    # What is over by the day is listed, and decides nothing.
    findings = [
        each if each.touches(span.last, span.last) else replace(each, is_moot=True)
        for each in inputs.findings
        if (each.day or 0) <= span.last
    ]
    priced = set(rows["instrument"].cat.categories)
    listed = tables.of(INSTRUMENTS)
    for row in each_row(listed.rows) if listed else ():
        if (
            row.instrument not in priced
            and row.type not in TYPES_WITHOUT_PRICES
            and row.instrument not in CURRENCIES
        ):
            message = f"{place(row)}: {row.instrument!r} has no prices.{did_you_mean(row.instrument, priced)}"
            findings.append(
                Finding(
                    FileCheck.UNKNOWN_INSTRUMENT, message, Subject.of_instrument(row.instrument), EACH_RUN
                )
            )
    return Preflight(inputs.days.date(span.last), contents, notes, findings, withheld)
