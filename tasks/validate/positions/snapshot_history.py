"""What one desk's earlier snapshots say about a new one: whether it is late, cut short, or holds a slip."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from statistics import median

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.formats import a_few, counted, money
from tasks.portfolio.market import Market
from tasks.quality.checks import Check, PositionCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.quality.materiality import BAD_DAY
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.positions.desk import CONFIRM, Desk

# A desk reports daily if nearly all its latest gaps between snapshots are of one business day.
_GAPS_SEEN = 20
_FEWEST_GAPS = 3
_LONGER_GAPS = 0.15
_USUAL_OF = 9  # snapshots
# A doubt that is neither mended nor confirmed lasts while its cause does, for at most so many snapshots.
_DOUBTED_FOR = 5
SHORT_BY = 0.4
_TENFOLD = 8.0
HUNDREDFOLD = 50.0


class SnapshotHistory:
    """The last snapshot of each business day, up to the last that has prices."""

    def __init__(
        self, origin: str, desk: Desk, market: Market, business_days: Dates, last_priced: int, config: Config
    ) -> None:
        all_days = desk.snapshots.days
        self.desk = desk
        self._origin = origin
        self._market = market
        self._business_days = business_days
        self._config = config
        self.rows = np.flatnonzero(
            (np.diff(all_days, append=last_priced + 1) > 0) & (all_days <= last_priced)
        )
        self.days = all_days[self.rows]
        self._series = np.array([market.index[name] for name in desk.snapshots.instruments], np.int64)
        self._is_sound = desk.snapshots.rejected[self.rows] == ""

    @cached_property
    def is_daily(self) -> Booleans:
        """As it looks after each snapshot. A sum of trades owes none on a day without any."""
        if self.desk.snapshots.is_from_trades:
            return np.zeros(len(self.days), bool)
        longer = np.cumsum(np.diff(self.days, prepend=self.days[:1]) > 1)
        seen = np.arange(len(self.days))
        longer = longer - longer[np.maximum(seen - _GAPS_SEEN, 0)]
        return np.asarray(
            (seen >= _FEWEST_GAPS) & (longer <= np.round(_LONGER_GAPS * np.minimum(seen, _GAPS_SEEN)))
        )

    def sizes(self, snapshots: Integers | slice, priced_on: Integers) -> Floats:
        """The positions' worth at some days' prices. Money in the base currency counts for nothing."""
        return self._sizes_at(snapshots, self._share_values(priced_on))

    def _share_values(self, days: Integers) -> Floats:
        """What one share from before any split is worth: a row a day, a column an instrument."""
        market = self._market
        series = self._series
        values = _cells(market.close, series, days).T * market.point_value(series, days)
        if market.is_split[series].any():
            values *= market.shares[np.ix_(series, days)].T
        return np.ascontiguousarray(np.where(np.isnan(values), 0.0, values))

    def _sizes_at(self, snapshots: Integers | slice, share_values: Floats) -> Floats:
        market = self._market
        own = self.desk.snapshots
        rows = self.rows[snapshots]
        series = self._series
        worth = own.quantity[rows] * share_values
        if market.is_split[series].any():
            worth /= market.shares[np.ix_(series, own.days[rows])].T
        if own.gives_values:
            worth += own.value[rows]
        worth[:, market.is_home_cash[series]] = 0.0
        return np.abs(worth, out=worth)

    def gross(self, snapshot: int) -> float:
        """Without bounds where there are contracts, whose size says little of their risk."""
        own = self.desk.snapshots
        row = self.rows[snapshot]
        has_contracts = own.contracts and own.days[row] < own.contracts.open_until[row]
        return np.inf if has_contracts else float(self._sizes_then(snapshot).sum())

    def cut_short(self) -> Iterator[Finding]:
        """Snapshots from which positions have vanished, with no row of zero and nothing in their place."""
        listed = self.desk.snapshots.is_listed[self.rows]
        holds = self.desk.snapshots.holds[self.rows]
        vanished = holds[:-1] & ~listed[1:]
        lost = vanished.sum(axis=1) - (holds[1:] & ~holds[:-1]).sum(axis=1)
        for before in np.flatnonzero(
            (lost > 0) & self._is_sound[:-1] & self._is_sound[1:] & holds[1:].any(axis=1)
        ).tolist():
            gone = np.flatnonzero(vanished[before])
            order = self.desk.source_row[self.rows[before]]
            is_the_end = order[gone].min() > order[listed[before] & listed[before + 1]].max(initial=-1)
            is_much = lost[before] >= SHORT_BY * holds[before].sum()
            is_daily = self.is_daily[before]
            # Each is a sign. A desk that seldom reports is expected to have traded much in between.
            signs = (
                int(is_much)
                + int(is_the_end)
                + int(is_daily)
                + int(lost[before] > 1)
                + int(lost[before] > 2 and is_the_end)
            )
            if signs >= 3 and (is_much or lost[before] > 2) and (is_the_end or is_daily):
                lasts = ~listed[before + 1 :][:_DOUBTED_FOR, gone].any(axis=1) & self.is_daily[before]
                yield self._short_snapshot(before + 1, _last_of(before + 1, lasts), gone)

    def slips(self) -> Iterator[Finding]:
        """Snapshots with positions of about ten or a hundred times their usual size, or a hundredth of it."""
        share_values = self._share_values(self.days)
        sizes = self._sizes_at(slice(None), share_values)
        now = sizes[1:]
        before = self._sizes_at(slice(0, -1), share_values[1:])
        gross = sizes[:-1].sum(axis=1, keepdims=True)
        has_grown = (now >= _TENFOLD * before) & (now >= 0.01 * gross)
        may_be = (
            (has_grown | ((now * HUNDREDFOLD < before) & (before >= 0.01 * gross))) & (now > 0) & (gross > 0)
        )
        for at in (np.flatnonzero(may_be.any(axis=1) & self._is_sound[1:]) + 1).tolist():
            earlier = np.arange(max(at - _USUAL_OF, 0), at)
            if not len(earlier := earlier[self._is_sound[earlier]]):
                continue
            columns = np.flatnonzero(may_be[at - 1])
            today = self.days[at : at + 1]
            history = self.sizes(earlier, today)[:, columns].T
            usual = np.array(
                [median([size for size in held if size > 0] or [0.0]) for held in history.tolist()]
            )
            size = now[at - 1, columns]
            is_slip = self._is_slip(size, usual, before[at - 1, columns], at)
            if is_slip.any():
                worst = np.argsort(-np.abs(size - usual)[is_slip], kind="stable")
                columns = columns[is_slip][worst]
                usual = usual[is_slip][worst]
                size = size[is_slip][worst]
                later = self.sizes(slice(at, at + _DOUBTED_FOR), today)[:, columns]
                lasts = ((later > size / 2) & (later < size * 2)).any(axis=1) & self.is_daily[at]
                excess = float(np.abs(size - usual).sum())
                yield self._slip(at, _last_of(at, lasts), columns, excess, usual=float(usual[0]))

    @cached_property
    def retired_on(self) -> int:
        """The first day on which the desk no longer counts."""
        retired = self._config.books.retired_from(self._origin)
        days = self._business_days
        return int(np.searchsorted(days, np.datetime64(retired))) if retired else len(days)

    def name_on(self, day: int) -> str:
        return self._config.books.name_on(self._origin, self._business_days[day].item())

    def finding(
        self, check: Check, message: str, day: int, last_doubted: int, stake: float, names: Sequence[str] = ()
    ) -> Finding:
        """A finding that lasts as long as the snapshot that holds on the `last_doubted` day."""
        last = min(self.desk.last_day_of(last_doubted, len(self._business_days)), self.retired_on - 1)
        subject = Subject.of_positions(self._origin, self.name_on(day), names[0] if len(names) == 1 else None)
        return Finding(check, message, subject, Span(day, last), self._business_days[day].item(), stake)

    def _short_snapshot(self, first: int, last: int, gone: Integers) -> Finding:
        day = int(self.days[first])
        row = int(self.rows[first])
        names = [self.desk.snapshots.instruments[column] for column in gone]
        message = (
            f"{self.desk.place(row)}: the snapshot of {self.name_on(day)} on {self.desk.dates[row]} ends "
            f"here, and looks cut short: it lacks {counted(len(names), 'position')} of the one before "
            f"({a_few(names)}). Supply the rest. If they were closed, give each a row of zero, or {CONFIRM}"
        )
        stake = BAD_DAY * float(self._sizes_then(first - 1)[gone].sum())
        return self.finding(PositionCheck.SHORT_SNAPSHOT, message, day, int(self.days[last]), stake, names)

    def _slip(self, first: int, last: int, columns: Integers, excess: float, usual: float) -> Finding:
        """`excess` is what they all differ by from their usual sizes, and `usual` the first one's size."""
        day = int(self.days[first])
        row = int(self.rows[first])
        names = [self.desk.snapshots.instruments[column] for column in columns]
        size = self._sizes_then(first)[columns[0]]
        was = f"it is usually {money(usual)}" if usual else "it is new, and dwarfs the book"
        others = f" So too {a_few(names[1:])}." if names[1:] else ""
        message = (
            f"{self.desk.place(row, columns[0])}: {names[0]} in {self.name_on(day)} on "
            f"{self.desk.dates[row]} is worth {money(size)} {self._config.base_currency}; {was}.{others} "
            f"If that is a slip, correct the row. If it is right, {CONFIRM}"
        )
        return self.finding(
            PositionCheck.POSITION_JUMP, message, day, int(self.days[last]), BAD_DAY * excess, names
        )

    def _is_slip(self, size: Floats, usual: Floats, before: Floats, at: int) -> Booleans:
        previous = self._sizes_then(at - 1)
        dwarfs_the_rest = (size >= _TENFOLD * usual) & (size > 2 * previous.max()) & self.is_daily[at]
        is_too_large = np.where(
            usual > 0, (size >= HUNDREDFOLD * usual) | dwarfs_the_rest, size >= HUNDREDFOLD * previous.sum()
        )
        return np.asarray(
            is_too_large
            | (has_lost_zeros(before, size) & (size * HUNDREDFOLD < usual) & (before < 2 * usual))
        )

    def _sizes_then(self, snapshot: int) -> Floats:
        own = slice(snapshot, snapshot + 1)
        return np.asarray(self.sizes(own, self.days[own])[0])


def _cells(grid: Floats, series: Integers, days: Integers) -> Floats:
    """Rising days. A stretch of each row is much quicker to take than single cells are."""
    return np.asarray(grid[series, days[0] : days[-1] + 1].take(days - days[0], axis=1))


def _last_of(first: int, lasts: Booleans) -> int:
    return first + max(int(np.append(lasts, False).argmin()) - 1, 0)


def has_lost_zeros(before: Floats, now: Floats) -> Booleans:
    """Selling nearly all is common, and leaving just a hundredth or a thousandth is not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        zeros_lost = np.log10(before / now)
        return np.asarray((zeros_lost > 1.5) & (np.abs(zeros_lost - np.round(zeros_lost)) < 0.01))
