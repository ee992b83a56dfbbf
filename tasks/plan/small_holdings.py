"""Whether a day can do without the prices that it lacks, since what is held of them cannot matter."""

from collections.abc import Collection

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.portfolio.books import Book
from tasks.portfolio.holdings import build_holdings
from tasks.portfolio.market import Market
from tasks.portfolio.revaluation import revalue
from tasks.quality.materiality import BAD_DAY, MATERIAL_SHARE
from tasks.settings.business_days import DayRange
from tasks.settings.config import REGULATORY_CONFIDENCE

_YEAR = 250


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


def _behind_contracts(market: Market) -> set[str]:
    contracts = market.contracts.listed.instruments if market.contracts else ()
    nodes = {node for instrument in market.instruments for node in instrument.nodes}
    return nodes | {name for contract in contracts for name in contract.series.values()}


def _holds(book: Book, names: Collection[str], day: int) -> bool:
    """Whether a book holds any of them at the day's close, or did overnight."""
    days = np.array([day - 1, day])
    return any(part.held(days)[np.isin(part.instruments, list(names))].any() for part in book.parts.values())


def _is_immaterial(book: Book, market: Market, names: Collection[str], day: int) -> bool:
    """The rule for flags, with a year's historical simulation for the VaR that is not yet computed."""
    holdings, _ = build_holdings(book, market, DayRange(day - 1, day), max(day + 1 - _YEAR, 0))
    exposure = np.abs(holdings.positions(day - 1, day).exposure()).max(axis=0)
    stake = BAD_DAY * exposure[np.isin(holdings.names, list(names))].sum()
    by_instrument = revalue(holdings.positions(day), holdings.history.daily).by_instrument()
    pnl = by_instrument[:, holdings.is_held[-1]].sum(axis=1)
    known = pnl[np.isfinite(pnl)]
    return len(known) > 0 and bool(stake < MATERIAL_SHARE * -np.quantile(known, 1 - REGULATORY_CONFIDENCE))
