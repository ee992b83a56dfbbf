"""The `History` of a desk's linear positions: its shares, futures and currencies."""

import math
from collections.abc import Iterator
from statistics import median

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.formats import money
from tasks.portfolio.market import Market
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.validate.positions.desk import only_one
from tasks.validate.positions.feed.daily_snapshots import DailySnapshots
from tasks.validate.positions.feed.history import (
    HUNDREDFOLD,
    MATERIAL_SHARE_OF_BOOK,
    TENFOLD,
    Shortfall,
    Sizes,
    by_snapshot,
)

_USUAL_OF = 9  # snapshots
# A doubt that is neither mended nor confirmed lasts while its cause does, for at most so many snapshots.
_DOUBTED_FOR = 5


class LinearHistory:
    """A snapshot is one of the `daily` ones, and a position is a column of the desk's tables."""

    fewest_lost = 1
    names_worst_first = True

    def __init__(self, daily: DailySnapshots, market: Market, base_currency: str) -> None:
        self.daily = daily
        self.desk = daily.desk
        self._market = market
        self._base_currency = base_currency
        self._series = np.array([market.index[name] for name in self.desk.snapshots.instruments], np.int64)

    def gross(self, snapshot: int) -> float:
        """A snapshot's size. With contracts it has no bounds, since their size says little of their risk."""
        contracts = self.desk.snapshots.contracts
        if contracts and self.daily.days[snapshot] < contracts.open_until[self.daily.rows[snapshot]]:
            return math.inf
        return float(self._sizes_then(snapshot).sum())

    def names(self, positions: Integers) -> list[str]:
        return [self.desk.snapshots.instruments[column] for column in positions]

    def place_of_end(self, snapshot: int) -> str:
        return self.desk.place(self.daily.rows[snapshot])

    def title(self, snapshot: int) -> str:
        name = self.desk.name_on(self.daily.days[snapshot])
        return f"{name} on {self.desk.dates[self.daily.rows[snapshot]]}"

    # Positions that have vanished

    def shortfalls(self) -> Iterator[Shortfall]:
        daily = self.daily
        listed = self.desk.snapshots.is_listed[daily.rows]
        holds = self.desk.snapshots.holds[daily.rows]
        vanished = holds[:-1] & ~listed[1:]
        lost = vanished.sum(axis=1) - (holds[1:] & ~holds[:-1]).sum(axis=1)
        # A snapshot that holds nothing says that the book is flat.
        is_judged = daily.is_sound[:-1] & daily.is_sound[1:] & holds[1:].any(axis=1)
        for before in np.flatnonzero((lost > 0) & is_judged).tolist():
            gone = np.flatnonzero(vanished[before])
            source_row = self.desk.source_row[daily.rows[before]]
            yield Shortfall(
                snapshot=before + 1,
                gone=gone,
                lost=int(lost[before]),
                held_before=int(holds[before].sum()),
                gone_rows=source_row[gone],
                kept_rows=source_row[listed[before] & listed[before + 1]],
                is_daily=bool(daily.is_daily[before]),
            )

    def shortfall_finding(self, shortfall: Shortfall, message: str) -> Finding:
        first = shortfall.snapshot
        listed = self.desk.snapshots.is_listed[self.daily.rows[first : first + _DOUBTED_FOR]]
        are_still_gone = np.asarray(~listed[:, shortfall.gone].any(axis=1))
        return self.daily.finding(
            PositionCheck.SHORT_SNAPSHOT,
            message,
            int(self.daily.days[first]),
            last_doubted=self._last_doubted(first, are_still_gone & shortfall.is_daily),
            stake=BAD_DAY * float(self._sizes_then(first - 1)[shortfall.gone].sum()),
            instrument=only_one(self.names(shortfall.gone)),
        )

    # Positions that have changed their size

    def sizes_to_judge(self) -> Sizes:
        """The material positions that have changed much since the snapshot before, at the same prices."""
        is_sound = self.daily.is_sound
        share_values = self._share_values(self.daily.days)
        sizes = self._sizes_at(slice(None), share_values)
        now = sizes[1:]
        before = self._sizes_at(slice(0, -1), share_values[1:])
        gross = sizes[:-1].sum(axis=1, keepdims=True)
        has_grown = (now >= TENFOLD * before) & (now >= MATERIAL_SHARE_OF_BOOK * gross)
        has_shrunk = (now * HUNDREDFOLD < before) & (before >= MATERIAL_SHARE_OF_BOOK * gross)
        has_changed = (has_grown | has_shrunk) & (now > 0) & (gross > 0)
        # There is a usual size only if one of the last few snapshots is sound.
        sound_lately = np.convolve(is_sound, np.ones(_USUAL_OF))[: len(now)]
        is_judged = is_sound[1:] & (sound_lately > 0)

        previous, column = np.nonzero(has_changed & is_judged[:, None])
        usual = np.empty(len(column))
        book_before = np.empty(len(column))
        largest_before = np.empty(len(column))
        for entries in by_snapshot(np.arange(len(column)), previous):
            snapshot = int(previous[entries[0]]) + 1
            usual[entries] = self._usual_sizes(snapshot, column[entries])
            book_before[entries] = sizes[snapshot - 1].sum()
            # A desk that seldom reports may have built a large position in between.
            largest_before[entries] = sizes[snapshot - 1].max() if self.daily.is_daily[snapshot] else np.inf
        return Sizes(
            snapshot=previous + 1,
            position=column,
            size=now[previous, column],
            before=before[previous, column],
            usual=usual,
            worth=now[previous, column],
            book_before=book_before,
            largest_before=largest_before,
        )

    def describe_slip(self, slips: Sizes) -> tuple[str, str]:
        snapshot = int(slips.snapshot[0])
        place = self.desk.place_of_row(self.desk.source_row[self.daily.rows[snapshot], slips.position[0]])
        name = self.names(slips.position)[0]
        worth = f"{money(slips.size[0])} {self._base_currency}"
        return (
            f"{place}: {name} in {self.title(snapshot)} is worth {worth}",
            f"it is usually {money(slips.usual[0])}",
        )

    def slip_finding(self, slips: Sizes, message: str) -> Finding:
        first = int(slips.snapshot[0])
        later = self._sizes_on_day_of(first, slice(first, first + _DOUBTED_FOR))[:, slips.position]
        is_still_there = ((later > slips.size / 2) & (later < slips.size * 2)).any(axis=1)
        return self.daily.finding(
            PositionCheck.POSITION_JUMP,
            message,
            int(self.daily.days[first]),
            last_doubted=self._last_doubted(first, is_still_there & self.daily.is_daily[first]),
            stake=BAD_DAY * float(np.abs(slips.size - slips.usual).sum()),
            instrument=only_one(self.names(slips.position)),
        )

    def _usual_sizes(self, snapshot: int, columns: Integers) -> list[float]:
        """The median of each position's earlier sizes while it was held, or 0, at the snapshot's prices."""
        lately = np.arange(max(snapshot - _USUAL_OF, 0), snapshot)
        earlier = self._sizes_on_day_of(snapshot, lately[self.daily.is_sound[lately]])[:, columns]
        return [median([size for size in sizes if size > 0] or [0.0]) for sizes in earlier.T.tolist()]

    def _last_doubted(self, first: int, lasts: Booleans) -> int:
        """The day of the last snapshot of an unbroken run in which the cause `lasts`, from the `first` on."""
        length = int(np.append(lasts, False).argmin())
        return int(self.daily.days[first + max(length - 1, 0)])

    # What the positions are worth

    def _sizes_then(self, snapshot: int) -> Floats:
        """One snapshot's sizes, at its own day's prices."""
        return np.asarray(self._sizes_on_day_of(snapshot, slice(snapshot, snapshot + 1))[0])

    def _sizes_on_day_of(self, snapshot: int, others: Integers | slice) -> Floats:
        """The sizes in other snapshots, at the prices of this one's day."""
        return self._sizes_at(others, self._share_values(self.daily.days[snapshot : snapshot + 1]))

    def _share_values(self, days: Integers) -> Floats:
        """What one share from before any split is worth: a row for each of some rising days."""
        market = self._market
        series = self._series
        # A stretch of each series is much quicker to take than single cells are.
        close = market.close[series, days[0] : days[-1] + 1].take(days - days[0], axis=1)
        values = close.T * market.point_value(series, days)
        if market.is_split[series].any():
            values *= market.shares[np.ix_(series, days)].T
        return np.ascontiguousarray(np.where(np.isnan(values), 0.0, values))

    def _sizes_at(self, snapshots: Integers | slice, share_values: Floats) -> Floats:
        """The positions' worth, without its sign. Money in the base currency counts for nothing."""
        market = self._market
        series = self._series
        own = self.desk.snapshots
        rows = self.daily.rows[snapshots]
        worth = own.quantity[rows] * share_values
        if market.is_split[series].any():
            worth /= market.shares[np.ix_(series, own.days[rows])].T
        if own.gives_values:
            worth += own.value[rows]
        worth[:, market.is_home_cash[series]] = 0.0
        return np.abs(worth, out=worth)
