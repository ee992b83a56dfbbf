"""The history step, as a Prefect task."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.assemble import RunInputs
from tasks.forecast.task import BlockForecasts
from tasks.formats import counted
from tasks.history.book_history import BookHistory
from tasks.history.late_pnl import late_pnl_findings
from tasks.history.reader import HistoryReader
from tasks.plan.overwrite import permission
from tasks.plan.work import Block, Plan
from tasks.pnl.valuation import BlockPnl
from tasks.quality.checks import RunCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.runs.steps import log, step
from tasks.runs.writer import Writer
from tasks.settings.config import Config
from tasks.store import TABLES
from tasks.store.arrays import key_codes


@dataclass(frozen=True)
class BlockHistories:
    """The history of each book that has days to score in a block."""

    block: Block
    books: Sequence[BookHistory]


@step("history", "history {pnl.block}")
def update_history(
    config: Config,
    inputs: RunInputs,
    plan: Plan,
    pnl: BlockPnl,
    forecasts: BlockForecasts,
    writer: Writer,
) -> BlockHistories:
    """Add the P&L and forecasts to the record, and read back each book's last year.

    So backtests and capital judge the figures that are published, and not what today's files would give.
    """
    block = pnl.block
    _stage_forecasts(forecasts, plan, block, writer)
    pnl_changes = writer.stage("pnl", pnl.rows, permission("pnl", plan, block))
    writer.stage_findings([*pnl.findings, *late_pnl_findings(pnl_changes, plan, writer.transaction)])
    writer.stage_findings(_accidents(forecasts, block.last))

    reader = HistoryReader(config, inputs.books, inputs.limits, plan, block, writer.transaction)
    by_instrument = {name: book.by_instrument for name, book in pnl.books.items()}
    books = [
        reader.history(name, forecasts.books.get(name), by_instrument.get(name)) for name in reader.names
    ]
    log(f"Staged the P&L and the forecasts, and read back a year's record of {counted(len(books), 'book')}.")
    return BlockHistories(block, books)


def _stage_forecasts(forecasts: BlockForecasts, plan: Plan, block: Block, writer: Writer) -> None:
    """Stage each table that the workers have filled."""
    rows = _of_all_books("forecasts", forecasts)
    written = writer.stage("forecasts", rows, permission("forecasts", plan, block)).written
    writer.run.published_days.update(pc.unique(written["as_of"]).to_pylist())

    contributions = {name: book.tables["contributions"] for name, book in forecasts.books.items()}
    if len(written) < len(rows) and not plan.request.is_restatement:
        contributions = _of_new_figures(contributions, written)
    writer.stage_by_book("contributions", contributions, permission("contributions", plan, block))

    filled = {table for book in forecasts.books.values() for table in book.tables}
    for table in sorted(filled - {"forecasts", "contributions"}):
        writer.stage(table, _of_all_books(table, forecasts), permission(table, plan, block))


def _of_all_books(table: str, forecasts: BlockForecasts) -> pa.Table:
    spec = TABLES[table]
    parts = (book.tables[table] for book in forecasts.books.values())
    rows = pa.concat_tables([spec.schema.empty_table(), *parts])
    if "book" in spec.key:
        return rows
    # A row of no book, such as a factor's fit, is brought by each book that needs it.
    _, first_of_each = np.unique(key_codes(rows.select(spec.key)), return_index=True)
    return rows.take(first_of_each)


def _of_new_figures(contributions: Mapping[str, pa.Table], forecasts: pa.Table) -> dict[str, pa.Table]:
    """The contributions to the `forecasts` that were written.

    A figure that stays as it was published gets no more parts, since they would not add up to it.
    """
    key = ["as_of", "horizon_days", "confidence"]
    kept = {}
    for book, rows in contributions.items():
        new = forecasts.filter(pc.field("official") & (pc.field("book") == book)).select(key)
        codes = key_codes(pa.concat_tables([new, rows.select(key)]))
        kept[book] = rows.filter(np.isin(codes[len(new) :], codes[: len(new)]))
    return kept


def _accidents(forecasts: BlockForecasts, day: int) -> Iterator[Finding]:
    for name, book in forecasts.books.items():
        for error, trace in book.tracebacks.items():
            # Without a Prefect server the log is gone with the run.
            where = " ".join(" ".join(trace.splitlines()[-4:]).split())
            message = (
                f"{name} met an error in tailrun itself ({error}), so some of its figures may have fallen "
                f"back or be missing. Report this: {where}"
            )
            yield Finding(RunCheck.INTERNAL_ERROR, message, Subject.of_book(name), Span(day))
