"""A book's hypothetical P&L, day by day, beside what the model's factors alone make of the same positions."""

from dataclasses import dataclass

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.numerics.ordered_sums import row_sums
from tasks.completeness.verdict import DAYS_COMPARED, Sample
from tasks.portfolio.books import Book
from tasks.portfolio.held_contracts import numbers_held
from tasks.portfolio.holdings import build_holdings
from tasks.portfolio.instruments import Contract
from tasks.portfolio.market import Market
from tasks.portfolio.revaluation import revalue
from tasks.settings.business_days import DayRange

# The contracts with most of the unexplained P&L are named, until they have this share of it.
_NAMED_SHARE = 0.8


@dataclass(frozen=True)
class Comparison:
    """One book's two P&Ls. The arrays have a row for each of the `days`."""

    days: DayRange
    holds_quoted: Booleans  # at the day's close
    is_compared: Booleans  # it held something quoted overnight, and has a P&L
    pnl: Sample
    quoted: list[Contract]
    unexplained_by_contract: Floats  # a column for each of the `quoted`

    def sample(self, day: int) -> Sample:
        """All that a day is judged by. It is empty if the book no longer holds anything that is quoted."""
        rows = self._rows_until(day)
        return Sample(*(series[rows] for series in self.pnl))

    def least_explained(self, day: int) -> list[Contract]:
        """The contracts that have most of the unexplained P&L of a day's sample, the largest first."""
        by_contract = self.unexplained_by_contract[self._rows_until(day)]
        sizes = row_sums(np.ascontiguousarray(np.abs(by_contract).T))
        largest_first = np.argsort(-sizes, kind="stable")
        so_far = np.cumsum(sizes[largest_first])
        count = int(np.searchsorted(so_far, _NAMED_SHARE * so_far[-1])) + 1
        return [self.quoted[column] for column in largest_first[:count]]

    def _rows_until(self, day: int) -> Integers:
        last = day - self.days.first
        if last < 0 or not self.holds_quoted[last]:
            return np.empty(0, np.int64)
        rows = np.arange(max(last + 1 - DAYS_COMPARED, 0), last + 1)
        return rows[self.is_compared[rows]]


def compare(book: Book, market: Market, judged: DayRange) -> Comparison | None:
    """The P&Ls by which some days are judged, or None if the book holds nothing quoted on those."""
    days = DayRange(max(judged.first + 1 - DAYS_COMPARED, book.first_day + 1), judged.last)
    if not (len(days) and _may_hold_quoted(book, market, judged)):
        return None
    holdings, flags = build_holdings(book, market, DayRange(days.first - 1, days.last), days.first - 1)
    contracts = holdings.levels.contracts
    assert contracts, "the book holds one on these days"

    overnight = revalue(
        holdings.positions(days.first - 1, days.last - 1), holdings.history.over(1, days.first)
    )
    real, real_by_name = overnight.day_by_day()
    rows = np.arange(len(days))
    # As in a scenario of the VaR, the factors move and each contract's mark stands still.
    modelled_by_name = overnight.on_each_day(rows, chosen=rows[:, None])[:, 0]

    is_ever_quoted = np.isfinite(contracts.marks).any(axis=0)
    quoted = [holdings.legs.contracts[column] for column in np.flatnonzero(is_ever_quoted)]
    place = {name: at for at, name in enumerate(holdings.legs.names)}
    columns = [place[contract.published_name] for contract in quoted]
    by_contract = np.ascontiguousarray(real_by_name[:, columns] - modelled_by_name[:, columns])

    # These have a row for the eve of the first day too.
    quantity = holdings.at_close.contract_quantity
    is_quoted = np.isfinite(contracts.marks) & (quantity != 0)
    sizes = np.where(is_quoted, np.abs(quantity * contracts.unit_sizes), 0.0)
    quoted_size = row_sums(sizes[:-1])
    repriced_size = row_sums(np.where(contracts.marks[1:] != contracts.marks[:-1], sizes[:-1], 0.0))

    unexplained = row_sums(by_contract)
    has_pnl = np.isfinite(real + unexplained) & (flags.frozen_withheld(1, days.first) == "")
    is_compared = has_pnl & (quoted_size > 0)
    repriced_share = np.divide(repriced_size, quoted_size, out=np.zeros(len(days)), where=is_compared)
    return Comparison(
        days=days,
        holds_quoted=is_quoted[1:].any(axis=1),
        is_compared=is_compared,
        pnl=Sample(real, unexplained, quoted_size, repriced_share),
        quoted=quoted,
        unexplained_by_contract=by_contract,
    )


def _may_hold_quoted(book: Book, market: Market, days: DayRange) -> bool:
    """Whether any contract that it holds on these days has a price by the last. It values nothing."""
    if market.contracts is None:
        return False
    numbers = numbers_held(book.parts.values(), days.each())
    return bool(np.isfinite(market.contracts.marks(numbers, np.array([days.last]))).any())
