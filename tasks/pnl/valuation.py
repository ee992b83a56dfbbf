"""Every book's P&L over one block, on each basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from riskmodels.numerics.arrays import Floats
from tasks.plan.lookback import days_needed
from tasks.plan.overwrite import permission
from tasks.plan.work import Block, Plan
from tasks.pnl.cleaning import clean_reported
from tasks.pnl.hypothetical import InstrumentPnl, hypothetical_pnl
from tasks.pnl.time_effect import time_effects
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.books import Book
from tasks.portfolio.front_office import PNL_COLUMNS, FrontOffice
from tasks.portfolio.holdings import Holdings, build_holdings
from tasks.portfolio.market import Market
from tasks.settings.bases import BASES
from tasks.settings.business_days import DayRange
from tasks.settings.config import CAPITAL_HORIZON, Config
from tasks.store import Store
from tasks.store.arrays import as_numpy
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


def value_block(
    config: Config,
    books: Mapping[str, Book],
    market: Market,
    front_office: Mapping[str, FrontOffice],
    plan: Plan,
    block: Block,
    store: Store,
) -> BlockPnl:
    computed = RowBuilder("pnl")
    valued = {}
    for name, book in plan.books.items():
        due = np.flatnonzero(book.valued[block.days]) + block.first
        if not len(due):
            continue
        own = DayRange(int(due[0]), int(due[-1]))
        needed, history_from = days_needed(config, plan, own)
        recent = DayRange(max(own.first - CAPITAL_HORIZON, 0), own.last)
        holdings, flags = build_holdings(books[name], market, recent, recent.first, held_since=needed.first)
        hypothetical, by_instrument = hypothetical_pnl(holdings, flags, own, book.first_day)
        amounts = _reported(front_office.get(name), own)
        has_interest = front_office[name].has_interest if name in front_office else {}
        hypothetical["time_effect"], in_reported = time_effects(
            books[name], holdings, own, has_interest, np.isfinite(hypothetical["hypothetical"])
        )
        cleaned = clean_reported(amounts, book.expects_pnl[own.days], plan.newest - own.each(), in_reported)
        computed.add(
            book.valued[own.days], as_of=plan.days.dates[own.days], book=name, **hypothetical, **cleaned
        )
        valued[name] = own, partial(build_holdings, books[name], market, needed, history_from), by_instrument

    rows = as_merged("pnl", store.read("pnl", *block.dates), computed.table(), permission("pnl", plan, block))
    day = np.searchsorted(plan.days.dates, as_numpy(rows["as_of"]))
    book_of_row = as_numpy(rows["book"])
    figures = np.array([as_numpy(rows[basis]) for basis in BASES])
    results = {}
    for name, (own, build, by_instrument) in valued.items():
        by_basis = np.full((len(BASES), len(own)), np.nan)
        is_own = book_of_row == name
        by_basis[:, day[is_own] - own.first] = figures[:, is_own]
        results[name] = BookPnl(own, build, by_basis, by_instrument)
    return BlockPnl(block, rows, results)


def _reported(front_office: FrontOffice | None, days: DayRange) -> Floats:
    return front_office.amounts[days.days] if front_office else np.full((len(days), len(PNL_COLUMNS)), np.nan)
