"""What a run of one day would make of the inputs, without running it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tasks.checks import Finding
from tasks.config import Config
from tasks.formats import counted
from tasks.inputs import read_inputs
from tasks.job import book_holdings, make_job
from tasks.order import Order, span_of
from tasks.plan import Block, covered_dates, make_plan
from tasks.refit import Refitter
from tasks.store import Store
from tasks.validate import validate
from tasks.validate.rows import did_you_mean, place, records


@dataclass(frozen=True)
class Preflight:
    """`withheld` gives the reason for each book that would have no figure."""

    day: date | None
    contents: str
    notes: tuple[str, ...]
    findings: list[Finding]
    withheld: dict[str, str]


def preflight(config: Config, when: date | None) -> Preflight:
    order, store = Order("daily", last=when), Store(config.output_folder)
    inputs = read_inputs(config)
    project = validate(config, inputs, covered_dates(order, store))
    span, rows = span_of(order, project), inputs.prices.rows
    contents = (
        f"{counted(len(rows), 'price')} of {counted(rows['instrument'].nunique(), 'instrument')}, "
        f"{rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}, "
        f"and {counted(len(project.books), 'book')}"
    )
    if span.last < span.first:
        return Preflight(None, contents, span.notes, [], {})

    plan, block, withheld = make_plan(project, order, span, store), Block(span.last, span.last), {}
    for name, book in project.books.items():
        if book.first_day <= span.last:
            job = make_job(plan, name, block, *book_holdings(plan, name, block), np.empty((0, 1)))
            history = Refitter(job, plan.models[config.risk.model]).history(span.last)
            if isinstance(history, str):
                withheld[name] = history
    findings = [finding for finding in project.findings if (finding.day or 0) <= span.last]
    priced = set(rows["instrument"].cat.categories)
    for row in records(inputs.instruments.rows) if inputs.instruments else ():
        if row.instrument not in priced:
            message = f"{place(row)}: {row.instrument!r} has no prices.{did_you_mean(row.instrument, priced)}"
            findings.append(Finding("unknown_instrument", message, None))
    return Preflight(project.date(span.last), contents, span.notes, findings, withheld)
