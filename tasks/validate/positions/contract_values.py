"""An export's own market values check the quantities, units and terms of its bonds and options."""

from collections.abc import Iterator

import numpy as np

from riskmodels.pricing.contracts import NONE
from tasks.formats import money
from tasks.portfolio.contract_market import ContractMarket
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.validate.positions.desk import CONFIRM, Desk, so_too


def mismatches_of_contracts(
    desk: Desk, market: ContractMarket, last_priced: int, tolerance: float
) -> Iterator[Finding]:
    """A finding for each snapshot with values that are not ours, in the base currency or the contract's."""
    held = desk.snapshots.contracts
    if held is None:
        return
    contracts = market.listed.instruments
    is_quoted = np.array([bool(each.is_usable and each.type.quoting) for each in contracts])
    # Without a price of its own a bond is near its worth, and an option need not be.
    needs_no_price = np.array(
        [bool(each.type.quoting and each.type.quoting.sets_spread) for each in contracts]
    )
    stated = np.where(desk.contract_rows < 0, np.nan, desk.places.sizes["stated_value"][desk.contract_rows])
    for snapshot, day in enumerate(desk.snapshots.days[desk.snapshots.days <= last_priced].tolist()):
        rows = held.live_rows(snapshot, day)
        rows = rows[np.isfinite(stated[rows]) & is_quoted[held.contract[rows]]]
        if not len(rows):
            continue
        chosen = held.contract[rows]
        marks = market.marks(chosen, np.array([day]))[0]
        ours = held.quantity[rows] * market.inputs.priced(day, chosen, marks).values
        currency = market.inputs.terms["currency"][chosen]
        rate = np.where(currency == NONE, 1.0, market.inputs.levels[day][currency])
        # Some exports leave the sign off a short position's value.
        theirs = np.where(ours < 0, -np.abs(stated[rows]), stated[rows])
        is_wrong = needs_no_price[chosen] | np.isfinite(marks)
        for worth in (ours, ours / rate):
            is_wrong &= np.abs(theirs - worth) > tolerance * np.abs(worth) + 1
        if not is_wrong.any():
            continue
        gaps = np.where(is_wrong, np.abs(theirs - ours), 0)
        worst, *rest = np.argsort(-gaps, kind="stable")[: is_wrong.sum()].tolist()
        row = rows[worst]
        message = (
            f"{desk.place_of_row(desk.contract_rows[row])}: {held.quantity[row]:,.10g} of "
            f"{contracts[chosen[worst]].name} are worth {money(ours[worst])} by its terms, and the file says "
            f"{money(stated[row])}.{so_too([contracts[chosen[each]].name for each in rest])} The quantity is "
            f"used. Check the terms, the currency and the multiplier. If all is right, {CONFIRM}"
        )
        yield desk.finding(PositionCheck.VALUE_MISMATCH, message, snapshot, stake=BAD_DAY * float(gaps.sum()))
