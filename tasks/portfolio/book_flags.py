"""What is wrong with one book's inputs, day by day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Integers
from tasks.portfolio.books import Book
from tasks.quality.materiality import DoubtGroup, Doubts
from tasks.quality.price_flags import Held, PriceFlags, Texts


@dataclass(frozen=True)
class BookFlags:
    """The findings on a book's prices and positions. Each array has an entry for each day of `held`."""

    prices: PriceFlags
    held: Held  # by the book, or by any book under it
    rejected: Texts  # why the day's positions cannot be used, or ""
    positions: Sequence[DoubtGroup]

    @classmethod
    def of(cls, book: Book, prices: PriceFlags, held: Held) -> "BookFlags":
        days = np.arange(held.days.start, held.days.stop)
        rejected, flags, codes, stakes = book.rejections(days), {}, [], []
        marks = [(mark, part) for part in book.parts.values() for mark in part.marks]
        for code, (mark, part) in enumerate(sorted(marks, key=lambda pair: pair[0].first)):
            if mark.first > days[-1] or mark.last < days[0]:
                continue
            touches = (days >= mark.first) & (days <= mark.last) & (part.in_force(days) >= 0)
            if mark.rejection:
                rejected = np.where(touches & (rejected == ""), mark.rejection, rejected)
            else:
                flags[code] = mark.flag
                codes.append(np.where(touches, code, -1))
                stakes.append(np.full(len(days), mark.stake))
        return cls(
            prices, held, rejected, [DoubtGroup(flags, np.array(codes), np.array(stakes))] if flags else []
        )

    def withheld(self, window: int | Integers) -> Texts:
        """Why a figure that looks `window` days back is withheld, or ""."""
        return np.where(self.rejected != "", self.rejected, self.prices.withheld(self.held, window))

    def doubts(self, window: int | Integers) -> Doubts:
        """What may be amiss with a figure that looks `window` days back."""
        return Doubts([*self.prices.doubts(self.held, window), *self.positions])

    def overnight_doubts(self, first: int) -> Doubts:
        """The same for the P&L of each day from `first`, which is made by the positions of the day before."""
        start = first - self.held.first
        positions = [
            DoubtGroup(
                group.flags,
                np.pad(group.codes, ((0, 0), (1, 0)), constant_values=-1)[:, start:-1],
                group.stakes[:, start:],
            )
            for group in self.positions
        ]
        return Doubts([*self.prices.doubts(self.held.earlier(1, first), window=1), *positions])
