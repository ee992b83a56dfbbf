"""What is wrong with one book's inputs, day by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.portfolio.books import Book
from tasks.quality.materiality import NO_MARK, Doubts, MarkGrid
from tasks.quality.price_flags import Held, PriceFlags, Texts


@dataclass(frozen=True)
class BookFlags:
    """The findings on a book's prices and positions. Each array has an entry for each of the same days."""

    prices: Sequence[tuple[PriceFlags, Held]]  # each with what the book, or any book under it, holds of them
    rejected: Texts  # why the day's positions cannot be used, or ""
    positions: Sequence[MarkGrid]
    model: Sequence[MarkGrid]  # these touch what is made from scenarios, and no day's P&L

    @classmethod
    def of(cls, book: Book, prices: Sequence[tuple[PriceFlags, Held]]) -> "BookFlags":
        """The flags of a book, on the days for which `prices` say what it holds."""
        _, held = prices[0]
        days = np.arange(held.days.start, held.days.stop)
        rejected = book.rejections(days)
        flags = {}
        codes = []
        stakes = []
        marks = [(mark, part) for part in book.parts.values() for mark in part.marks]
        for code, (mark, part) in enumerate(sorted(marks, key=lambda pair: pair[0].span.start)):
            if mark.span.start > days[-1] or mark.span.end < days[0]:
                continue
            touches = (days >= mark.span.start) & (days <= mark.span.end) & (part.in_force(days) >= 0)
            if mark.severity == "critical":
                rejected = np.where(touches & (rejected == ""), mark.message, rejected)
            else:
                flags[code] = mark.flag
                codes.append(np.where(touches, code, NO_MARK))
                stakes.append(np.full(len(days), mark.stake))
        on_positions = [MarkGrid(flags, np.array(codes), np.array(stakes))] if flags else []
        return cls(prices, rejected, on_positions, _on_model(book, days))

    def withheld(self, window: int | Integers) -> Texts:
        """Why a figure that looks `window` days back is withheld, or ""."""
        return _first_cause([self.rejected, *(flags.withheld(held, window) for flags, held in self.prices)])

    def frozen_withheld(self, lag: int, first: int) -> Texts:
        """Why the P&L of the positions of `lag` days before is withheld, or "", on each day from `first`."""
        return _first_cause([flags.withheld(held.earlier(lag, first), lag) for flags, held in self.prices])

    def was_rejected(self, lag: int, first: int) -> Booleans:
        """Whether the positions of `lag` days before cannot be used, on each day from `first`."""
        _, held = self.prices[0]
        return np.pad(self.rejected != "", (lag, 0))[first - held.first : -lag]

    def doubts(self, window: int | Integers) -> Doubts:
        """What may be amiss with a figure that looks `window` days back."""
        on_prices = [grid for flags, held in self.prices for grid in flags.doubts(held, window)]
        return Doubts([*on_prices, *self.positions, *self.model])

    def overnight_doubts(self, first: int) -> Doubts:
        """What may be amiss with the P&L of each day from `first`, made by the day before's positions."""
        _, held = self.prices[0]
        start = first - held.first
        on_positions = [grid.a_day_later(first_column=start) for grid in self.positions]
        on_prices = [
            grid for flags, held in self.prices for grid in flags.doubts(held.earlier(1, first), window=1)
        ]
        return Doubts([*on_prices, *on_positions])


def _on_model(book: Book, days: Integers) -> list[MarkGrid]:
    """The flags on a book's model. Each was weighed against the whole book, so each of them matters."""
    if not book.model_flags:
        return []
    codes = np.where(np.isin(days, list(book.model_flags)), days, NO_MARK)[None]
    return [MarkGrid(book.model_flags, codes, stakes=np.full(codes.shape, np.inf))]


def _first_cause(causes: Sequence[Texts]) -> Texts:
    """Each day's first cause that is not empty."""
    return reduce(lambda first, other: np.where(first != "", first, other), causes)
