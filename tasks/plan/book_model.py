"""The model of a book: the one that it is pinned to, or else one chosen by how material its options are."""

import math
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.portfolio.books import Book
from tasks.portfolio.holdings import Holdings, build_holdings
from tasks.portfolio.market import Market
from tasks.portfolio.risk_shares import IMMATERIAL_BELOW, MATERIAL_FROM, WEIGHED_DAYS
from tasks.quality.price_flags import Texts
from tasks.settings.business_days import DayRange
from tasks.settings.config import Config

# The holdings of so many days are built together.
_DAYS_AT_ONCE = 32


class _Stretch(NamedTuple):
    """A book's holdings on some days, and why each day cannot be valued, or ""."""

    holdings: Holdings
    withheld: Texts


class MaterialOptions:
    """The days on which options are a material part of one book's risk.

    A day whose share is between the two thresholds, or is not known, is as the day before. That is worked out
    from the inputs, back to the last day that settles it, so neither the record nor the request has a say.
    """

    def __init__(self, book: Book, market: Market) -> None:
        self._book = book
        self._market = market
        self.are_held = book.has_options(np.arange(len(book.is_named)))
        self._settled: dict[int, bool] = {}
        self._stretch: _Stretch | None = None

    def among(self, days: Booleans) -> Booleans:
        """Those of these days on which they are. Each day that is asked about costs a revaluation."""
        are_material = np.zeros(len(days), bool)
        for day in np.flatnonzero(days & self.are_held).tolist():
            are_material[day] = self.on(day)
        return are_material

    def on(self, day: int) -> bool:
        """Whether they are at a day's close."""
        return bool(self.are_held[day]) and self._last_verdict(day)

    def share(self, day: int) -> float:
        """The options' share of the book's risk at a day's close, or NaN if that cannot be told."""
        if not self.are_held[day]:
            return math.nan if self._book.rejections(np.array([day]))[0] else 0.0
        holdings, withheld = self._stretch_with(day)
        positions = holdings.positions(day)
        options = holdings.legs.options
        if withheld[holdings.row(day)] and positions.holds_any(~options):
            return math.nan
        return holdings.risk_shares.of(positions, options, day)

    def _last_verdict(self, day: int) -> bool:
        """That of the latest day, up to this one, whose share is beyond either threshold."""
        verdict = False
        passed = []
        for earlier in range(day, self._book.first_day - 1, -1):
            if earlier in self._settled:
                verdict = self._settled[earlier]
                break
            passed.append(earlier)
            share = self.share(earlier)
            if share >= MATERIAL_FROM or share < IMMATERIAL_BELOW:
                verdict = share >= MATERIAL_FROM
                break
        self._settled |= dict.fromkeys(passed, verdict)
        return verdict

    def _stretch_with(self, day: int) -> _Stretch:
        start = day - day % _DAYS_AT_ONCE
        days = DayRange(max(start, self._book.first_day), min(start + _DAYS_AT_ONCE, len(self.are_held)) - 1)
        if self._stretch is None or self._stretch.holdings.days != days:
            history_from = max(days.first + 1 - WEIGHED_DAYS, 0)
            holdings, flags = build_holdings(self._book, self._market, days, history_from, is_sized=False)
            self._stretch = _Stretch(holdings, flags.withheld(1))
        return self._stretch


def book_model(config: Config, book: Book, options: MaterialOptions, day: int) -> str:
    """The official model of a day that is yet to be published."""
    if pinned := config.pinned_model(book.name):
        return pinned
    return config.risk.option_model if options.on(day) else config.risk.model
