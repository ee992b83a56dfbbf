"""Checks on each snapshot's positions in contracts: what has expired, what has vanished, and slips."""

from collections.abc import Iterator, Mapping

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from riskmodels.pricing.contracts import NONE
from tasks.formats import a_few, counted
from tasks.portfolio.books import SENSITIVITIES, is_trial
from tasks.portfolio.contract_market import ContractMarket
from tasks.quality.checks import Check, ContractCheck, PositionCheck
from tasks.quality.findings import Finding, Subject
from tasks.validate.positions.desk import CONFIRM, Desk
from tasks.validate.positions.snapshot_history import HUNDREDFOLD, SHORT_BY, has_lost_zeros


def doubts_on_contracts(
    desks: Mapping[str, Desk], market: ContractMarket, last_priced: int
) -> Iterator[Finding]:
    for origin, desk in desks.items():
        if desk.snapshots.contracts and not desk.snapshots.is_stray and not origin.endswith(SENSITIVITIES):
            feed = _ContractFeed(desk, market, last_priced)
            found = [*feed.expired(), *(() if is_trial(origin) else (*feed.cut_short(), *feed.slips()))]
            for snapshot, check, message, instrument in found:
                subject = Subject.of_positions(origin, book=origin, instrument=instrument)
                yield desk.finding(check, message, subject, snapshot, len(market.inputs.dates))


# A snapshot, a check, a message, and the instrument if there is only one.
_Found = tuple[int, Check, str, str | None]


class _ContractFeed:
    """The arrays have an entry for each row of each snapshot that has prices and is sound."""

    def __init__(self, desk: Desk, market: ContractMarket, last_priced: int) -> None:
        own = desk.snapshots
        assert own.contracts
        self._desk = desk
        self._market = market
        self._listed = own.contracts.listed
        self._is_judged = (own.days <= last_priced) & (own.rejected == "")
        self._snapshot, self._rows = own.contracts.rows_of(
            np.where(self._is_judged, np.arange(len(own.days)), NONE)
        )
        self._contract, self._quantity = (
            own.contracts.contract[self._rows],
            own.contracts.quantity[self._rows],
        )
        self._is_held = (self._quantity != 0) & (
            self._listed.expiry[self._contract] > own.days[self._snapshot]
        )
        self._earlier, self._later = self._same_contract(-1), self._same_contract(1)

    def expired(self) -> Iterator[_Found]:
        """A sum of trades keeps what has run off, and so does a snapshot that is older than the maturity."""
        maturity = np.array([each.terms.maturity for each in self._listed.instruments], "datetime64[D]")
        is_expired = (self._quantity != 0) & (self._desk.dates[self._snapshot] > maturity[self._contract])
        if self._desk.snapshots.is_from_trades:
            is_expired &= self._quantity != np.append(self._quantity, 0)[self._earlier]
        for snapshot, own in self._by_snapshot(np.flatnonzero(is_expired)):
            names = self._names(own)
            others = f" So too {a_few(names[1:])}." if names[1:] else ""
            message = (
                f"{self._place(own[0])}: {names[0]} is held on {self._desk.dates[snapshot]}, and matured on "
                f"{maturity[self._contract[own[0]]]}, so it counts for nothing.{others} Remove the row, or "
                f"correct the maturity. If it only awaits settlement, {CONFIRM}"
            )
            yield snapshot, ContractCheck.EXPIRED_POSITION, message, names[0] if len(names) == 1 else None

    def cut_short(self) -> Iterator[_Found]:
        """Live contracts are gone from a daily snapshot, with no row of zero and nothing in their place."""
        days = self._desk.snapshots.days
        count = len(self._is_judged)
        is_followed = np.append(self._is_judged[1:] & (np.diff(days) == 1), False)
        lives_on = self._listed.expiry[self._contract] > days[self._snapshot] + 1
        vanished = self._is_held & is_followed[self._snapshot] & lives_on & (self._later == NONE)
        new = np.bincount(self._snapshot[self._is_held & (self._earlier == NONE)], minlength=count + 1)[1:]
        held = np.bincount(self._snapshot[self._is_held], minlength=count)
        for before, gone in self._by_snapshot(np.flatnonzero(vanished)):
            lost = len(gone) - new[before]
            order = self._desk.contract_rows
            kept = self._rows[(self._snapshot == before) & (self._later != NONE)] if lost > 1 else gone[:0]
            is_the_end = lost > 2 and order[self._rows[gone]].min() > order[kept].max(initial=-1)
            if is_the_end or (lost > 1 and lost >= SHORT_BY * held[before]):
                message = (
                    f"{self._desk.place(before + 1)}: the snapshot of {self._desk.dates[before + 1]} ends "
                    f"here, and looks cut short: it lacks {counted(len(gone), 'position')} of the one before "
                    f"({a_few(self._names(gone))}). Supply the rest. If they were closed, give each a row of "
                    f"zero, or {CONFIRM}"
                )
                yield before + 1, PositionCheck.SHORT_SNAPSHOT, message, None

    def slips(self) -> Iterator[_Found]:
        """A position about a hundred times its last size or, if new, the book's contracts."""
        size = self._notionals()
        before = np.abs(np.append(self._quantity, 0)[self._earlier])
        gross = np.append(0, np.bincount(self._snapshot, size, len(self._is_judged)))[self._snapshot]
        has_grown = (np.abs(self._quantity) >= HUNDREDFOLD * before) & (size >= 0.01 * gross)
        has_shrunk = has_lost_zeros(before, np.abs(self._quantity))
        is_slip = np.where(before > 0, has_grown | has_shrunk, size >= HUNDREDFOLD * gross) & (gross > 0)
        for snapshot, own in self._by_snapshot(np.flatnonzero(is_slip & self._is_held)):
            names = self._names(own)
            first = own[0]
            usual = f"it was {before[first]:,.10g}" if before[first] else "it is new, and dwarfs the book"
            others = f" So too {a_few(names[1:])}." if names[1:] else ""
            message = (
                f"{self._place(first)}: the quantity of {names[0]} on {self._desk.dates[snapshot]} is "
                f"{self._quantity[first]:,.10g}; {usual}.{others} If that is a slip, correct the row. If it "
                f"is right, {CONFIRM}"
            )
            yield snapshot, PositionCheck.POSITION_JUMP, message, names[0] if len(names) == 1 else None

    def _notionals(self) -> Floats:
        inputs = self._market.inputs
        day = self._desk.snapshots.days[self._snapshot]
        unit = inputs.terms["multiplier"] * np.where(inputs.terms["strike"] > 0, inputs.terms["strike"], 1)
        currency = inputs.terms["currency"][self._contract]
        rate = np.ones(len(day))
        rate[currency != NONE] = inputs.levels[day[currency != NONE], currency[currency != NONE]]
        return np.where(self._is_held, np.nan_to_num(np.abs(self._quantity) * unit[self._contract] * rate), 0)

    def _same_contract(self, step: int) -> Integers:
        """Each row's counterpart in the snapshot before or after, or `NONE`."""
        keys = self._snapshot * len(self._listed.instruments) + self._contract
        wanted = keys + step * len(self._listed.instruments)
        found = np.searchsorted(keys, wanted)
        return np.where(np.append(keys, -2 * len(self._listed.instruments))[found] == wanted, found, NONE)

    def _by_snapshot(self, chosen: Integers) -> Iterator[tuple[int, Integers]]:
        for own in (
            np.split(chosen, np.flatnonzero(np.diff(self._snapshot[chosen])) + 1) if len(chosen) else ()
        ):
            yield int(self._snapshot[own[0]]), own

    def _names(self, chosen: Integers) -> list[str]:
        return [self._listed.instruments[number].name for number in self._contract[chosen]]

    def _place(self, at: int) -> str:
        return self._desk.contract_place(int(self._rows[at]))
