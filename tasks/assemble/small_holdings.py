"""Whether a day can do without the prices that it lacks, since what is held of them cannot matter."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.assemble.run_inputs import RunInputs
from tasks.portfolio.books import Book
from tasks.portfolio.holdings import build_holdings
from tasks.portfolio.market import Market
from tasks.portfolio.risk_shares import WEIGHED_DAYS
from tasks.portfolio.silent_holdings import allowance
from tasks.quality.checks import PriceCheck
from tasks.quality.findings import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.quality.price_flags import PriceState
from tasks.settings.business_days import DayRange


def can_do_without(inputs: RunInputs, lacking: Booleans, day: int) -> bool:
    """Whether the `lacking` series together are immaterial to every book that holds any of them."""
    market = inputs.market
    instruments = [market.instruments[series] for series in np.flatnonzero(lacking).tolist()]
    names = {instrument.name for instrument in instruments}
    # What these move is not measured by what is held of them.
    if any(each.role or each.is_pair or each.is_absolute for each in instruments):
        return False
    if day < 1 or names & _behind_contracts(market):
        return False
    holders = [book for book in inputs.books.values() if book.is_named[day] and _holds(book, names, day)]
    return bool(holders) and all(_is_immaterial(book, market, names, day) for book in holders)


def with_small_gaps_as_warnings(inputs: RunInputs) -> RunInputs:
    """The inputs, in which a long gap that withholds no book rejects nothing."""

    def graded(finding: Finding) -> Finding:
        if finding.check is not PriceCheck.LONG_GAP or finding.is_moot:
            return finding
        day = finding.span.start
        is_silent = inputs.needed[:, day] & (inputs.prices.state[:, day] == PriceState.LONG_GAP)
        if not can_do_without(inputs, is_silent, day):
            return finding
        message = f"{finding.message} While it is too small to matter, its last price stands."
        return replace(finding, message=message, severity="warning")

    return replace(inputs, findings=list(map(graded, inputs.findings)))


def _behind_contracts(market: Market) -> set[str]:
    contracts = market.contracts.listed.instruments if market.contracts else ()
    nodes = {node for instrument in market.instruments for node in instrument.nodes}
    return nodes | {name for contract in contracts for name in contract.series.values()}


def _holds(book: Book, names: Collection[str], day: int) -> bool:
    """Whether a book holds any of them at the day's close, or did overnight."""
    days = np.array([day - 1, day])
    return any(part.held(days)[np.isin(part.instruments, list(names))].any() for part in book.parts.values())


def _is_immaterial(book: Book, market: Market, names: Collection[str], day: int) -> bool:
    holdings, _ = build_holdings(book, market, DayRange(day - 1, day), max(day + 1 - WEIGHED_DAYS, 0))
    exposure = np.abs(holdings.positions(day - 1, day).exposure()).max(axis=0)
    stake = BAD_DAY * exposure[np.isin(holdings.names, list(names))].sum()
    return bool(stake < allowance(holdings.positions(day), holdings.history, day))
