"""The `History` of a desk's positions in contracts, and the check for those that have expired."""

from collections.abc import Iterator

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from riskmodels.pricing.contracts import NONE
from tasks.portfolio.contract_market import ContractMarket
from tasks.quality.checks import ContractCheck, PositionCheck
from tasks.quality.findings import Finding
from tasks.validate.positions.desk import CONFIRM, Desk, only_one, so_too
from tasks.validate.positions.feed.history import MATERIAL_SHARE_OF_BOOK, Shortfall, Sizes, by_snapshot
from tasks.validate.positions.feed.whole_snapshots import Changes, changes_in_rows


class ContractHistory:
    """A snapshot is any of the desk's. A position is a row of one that has prices and is sound.

    The arrays have an entry for each position, in order of snapshot and contract.
    """

    fewest_lost = 2
    names_worst_first = False

    def __init__(self, desk: Desk, market: ContractMarket, last_priced: int) -> None:
        own = desk.snapshots
        assert own.contracts
        self.desk = desk
        self._market = market
        self._listed = own.contracts.listed
        self._is_judged = (own.days <= last_priced) & (own.rejected == "")
        judged = np.where(self._is_judged, np.arange(len(own.days)), NONE)
        self._snapshot, rows = own.contracts.rows_of(judged)
        self._day = own.days[self._snapshot]
        self._source_row = desk.contract_rows[rows]
        self._contract = own.contracts.contract[rows]
        self._quantity = own.contracts.quantity[rows]
        self._is_held = (self._quantity != 0) & (self._listed.expiry[self._contract] > self._day)
        self._earlier = self._same_contract(step=-1)
        self._quantity_before = np.where(self._earlier == NONE, 0.0, self._quantity[self._earlier])

    def names(self, positions: Integers) -> list[str]:
        return [self._listed.instruments[number].name for number in self._contract[positions]]

    def place_of_end(self, snapshot: int) -> str:
        return self.desk.place(snapshot)

    def title(self, snapshot: int) -> str:
        return str(self.desk.dates[snapshot])

    def expired(self) -> Iterator[Finding]:
        """A finding for each snapshot that is dated after the maturity of a contract that it holds."""
        maturities = np.array([each.terms.maturity for each in self._listed.instruments], "datetime64[D]")
        maturity = maturities[self._contract]
        is_expired = (self._quantity != 0) & (self.desk.dates[self._snapshot] > maturity)
        is_from_trades = self.desk.snapshots.is_from_trades[self._snapshot]
        if is_from_trades.any():
            # A sum of trades keeps what has run off, so only a new trade is amiss.
            is_expired &= ~is_from_trades | (self._quantity != self._quantity_before)
        for expired in by_snapshot(np.flatnonzero(is_expired), self._snapshot):
            first = expired[0]
            snapshot = int(self._snapshot[first])
            names = self.names(expired)
            message = (
                f"{self._place(first)}: {names[0]} is held on {self.title(snapshot)}, and matured on "
                f"{maturity[first]}, so it counts for nothing.{so_too(names[1:])} Remove the row, or "
                f"correct the maturity. If it only awaits settlement, {CONFIRM}"
            )
            yield self.desk.finding(ContractCheck.EXPIRED_POSITION, message, snapshot, only_one(names))

    def changes(self) -> Changes:
        return changes_in_rows(self.desk, "quantity", self._snapshot, self._quantity, self._quantity_before)

    # Positions that have vanished

    def shortfalls(self) -> Iterator[Shortfall]:
        """Those of contracts that are still alive, from one business day to the next."""
        count = len(self._is_judged)
        is_followed = np.append(self._is_judged[1:] & (np.diff(self.desk.snapshots.days) == 1), False)
        lives_on = self._listed.expiry[self._contract] > self._day + 1
        is_kept = self._same_contract(step=1) != NONE
        has_vanished = self._is_held & is_followed[self._snapshot] & lives_on & ~is_kept
        held = np.bincount(self._snapshot[self._is_held], minlength=count)
        new = np.bincount(self._snapshot[self._is_held & (self._earlier == NONE)], minlength=count)
        for gone in by_snapshot(np.flatnonzero(has_vanished), self._snapshot):
            before = int(self._snapshot[gone[0]])
            lost = len(gone) - int(new[before + 1])
            if lost > 0:
                listed = slice(*np.searchsorted(self._snapshot, [before, before + 1]))
                yield Shortfall(
                    snapshot=before + 1,
                    gone=gone,
                    lost=lost,
                    held_before=int(held[before]),
                    gone_rows=self._source_row[gone],
                    kept_rows=self._source_row[listed][is_kept[listed]],
                    is_daily=True,
                )

    def shortfall_finding(self, shortfall: Shortfall, message: str) -> Finding:
        return self.desk.finding(PositionCheck.SHORT_SNAPSHOT, message, shortfall.snapshot)

    # Positions that have changed their size

    def sizes_to_judge(self) -> Sizes:
        """The positions that are material beside the contracts of the snapshot before, or have shrunk."""
        size = np.abs(self._quantity)
        before = np.abs(self._quantity_before)
        worth = self._notionals()
        of_snapshots = np.bincount(self._snapshot, worth, minlength=len(self._is_judged))
        book_before = np.append(0, of_snapshots)[self._snapshot]
        is_material = worth >= MATERIAL_SHARE_OF_BOOK * book_before
        chosen = np.flatnonzero(self._is_held & (book_before > 0) & (is_material | (size < before)))
        return Sizes(
            snapshot=self._snapshot[chosen],
            position=chosen,
            size=size[chosen],
            before=before[chosen],
            usual=before[chosen],
            worth=worth[chosen],
            book_before=book_before[chosen],
            largest_before=np.full(len(chosen), np.inf),
        )

    def describe_slip(self, slips: Sizes) -> tuple[str, str]:
        first = slips.position[0]
        return (
            f"{self._place(first)}: the quantity of {self.names(slips.position)[0]} on "
            f"{self.title(slips.snapshot[0])} is {self._quantity[first]:,.10g}",
            f"it was {slips.usual[0]:,.10g}",
        )

    def slip_finding(self, slips: Sizes, message: str) -> Finding:
        instrument = only_one(self.names(slips.position))
        return self.desk.finding(PositionCheck.POSITION_JUMP, message, int(slips.snapshot[0]), instrument)

    def _notionals(self) -> Floats:
        """Each position's notional in the base currency, without its sign; 0 if it is not held."""
        inputs = self._market.inputs
        unit = inputs.terms["multiplier"] * np.where(inputs.terms["strike"] > 0, inputs.terms["strike"], 1)
        currency = inputs.terms["currency"][self._contract]
        is_foreign = currency != NONE
        rate = np.ones(len(currency))
        rate[is_foreign] = inputs.levels[self._day[is_foreign], currency[is_foreign]]
        return np.where(self._is_held, np.nan_to_num(np.abs(self._quantity) * unit[self._contract] * rate), 0)

    def _same_contract(self, step: int) -> Integers:
        """Each position's counterpart in the snapshot that is `step` later, or `NONE`."""
        contracts = len(self._listed.instruments)
        keys = self._snapshot * contracts + self._contract
        wanted = keys + step * contracts
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, found, NONE)

    def _place(self, position: int) -> str:
        return self.desk.place_of_row(self._source_row[position])
