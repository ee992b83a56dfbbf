"""Every book's P&L over one block, on each basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from riskmodels.numerics.arrays import Floats
from tasks.assemble import RunInputs
from tasks.inputs.pnl import PNL_COLUMNS
from tasks.plan.lookback import days_needed
from tasks.plan.overwrite import permission
from tasks.plan.work import Block, Plan
from tasks.pnl.cleaning import clean_reported
from tasks.pnl.hypothetical import InstrumentPnl, hypothetical_pnl
from tasks.pnl.stand_ins import StandIns
from tasks.pnl.time_effect import time_effects
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.front_office import FrontOffice
from tasks.portfolio.holdings import Holdings, build_holdings
from tasks.quality.findings import Finding
from tasks.settings.bases import BASES
from tasks.settings.business_days import DayRange
from tasks.settings.config import CAPITAL_HORIZON, Config
from tasks.store import Store
from tasks.store.arrays import Column, as_numpy
from tasks.store.merge import as_merged
from tasks.store.row_builder import RowBuilder


@dataclass(frozen=True)
class BookPnl:
    """One book's P&L on its `days` of a block, with the holdings that made it."""

    days: DayRange
    # With all the history that a forecast needs. They are large, so each step builds them and lets them go.
    holdings: Callable[[], tuple[Holdings, BookFlags]]
    by_basis: Floats  # a row for each of `BASES`, a column a day
    by_instrument: InstrumentPnl


@dataclass(frozen=True)
class BlockPnl:
    """A block's P&L as the record will hold it: a published figure stays, unless it is restated."""

    block: Block
    rows: pa.Table
    books: dict[str, BookPnl]
    findings: Sequence[Finding]


class _Valued(NamedTuple):
    """One book's P&L as this run computes it, before that is set against the record."""

    days: DayRange
    columns: dict[str, Column]  # of the table `pnl`
    by_instrument: InstrumentPnl


def value_block(config: Config, inputs: RunInputs, plan: Plan, block: Block, store: Store) -> BlockPnl:
    """The P&L of each book that is due on any day of the block."""
    computed = RowBuilder("pnl")
    stand_ins = StandIns(inputs, plan)
    findings: list[Finding] = []
    valued = {}
    for name, book in plan.books.items():
        due = np.flatnonzero(book.valued[block.days]) + block.first
        if len(due):
            days = DayRange(int(due[0]), int(due[-1]))
            valued[name] = _value_book(config, inputs, plan, name, days, stand_ins)
            findings += stand_ins.findings(name, days)
            dates = plan.days.dates[days.days]
            computed.add(book.valued[days.days], as_of=dates, book=name, **valued[name].columns)

    rows = as_merged("pnl", store.read("pnl", *block.dates), computed.table(), permission("pnl", plan, block))
    day_of_row = np.searchsorted(plan.days.dates, as_numpy(rows["as_of"]))
    book_of_row = as_numpy(rows["book"])
    figures = np.array([as_numpy(rows[basis]) for basis in BASES])
    books = {}
    for name, (days, _, by_instrument) in valued.items():
        is_own = book_of_row == name
        by_basis = np.full((len(BASES), len(days)), np.nan)
        by_basis[:, day_of_row[is_own] - days.first] = figures[:, is_own]
        holdings = partial(
            build_holdings, inputs.books[name], inputs.market, *days_needed(config, plan, days)
        )
        books[name] = BookPnl(days, holdings, by_basis, by_instrument)
    return BlockPnl(block, rows, books, findings)


def _value_book(
    config: Config, inputs: RunInputs, plan: Plan, name: str, days: DayRange, stand_ins: StandIns
) -> _Valued:
    book = inputs.books[name]
    planned = plan.books[name]
    front_office = inputs.front_office.get(name)
    # The holdings have the same columns as those of the forecasts, which look further back.
    needed, _ = days_needed(config, plan, days)
    recent = DayRange(max(days.first - CAPITAL_HORIZON, 0), days.last)
    holdings, flags = build_holdings(book, inputs.market, recent, recent.first, held_since=needed.first)

    hypothetical, by_instrument = hypothetical_pnl(holdings, flags, days, planned.first_day)
    time_effect, left_in_reported = time_effects(
        book,
        holdings,
        days,
        has_interest=front_office.has_interest if front_office else {},
        is_known=np.isfinite(hypothetical["hypothetical"]),
    )
    silent_pnl, silent_time_effect = stand_ins.of_book(name, days)
    left_in_reported -= np.where(np.isfinite(time_effect), silent_time_effect, 0.0)
    cleaned = clean_reported(
        _reported(front_office, days, silent_pnl),
        is_expected=planned.expects_pnl[days.days],
        age=plan.newest - days.each(),
        time_effect=left_in_reported,
    )
    return _Valued(days, {**hypothetical, "time_effect": time_effect, **cleaned}, by_instrument)


def _reported(front_office: FrontOffice | None, days: DayRange, silent_pnl: Floats) -> Floats:
    """The front office's amounts, with what stands in for the silent desks."""
    if front_office is None:
        return np.full((len(days), len(PNL_COLUMNS)), np.nan)
    amounts = front_office.amounts[days.days].copy()
    amounts[:, PNL_COLUMNS.index("reported")] += silent_pnl
    amounts[np.isnan(silent_pnl)] = np.nan
    return amounts
