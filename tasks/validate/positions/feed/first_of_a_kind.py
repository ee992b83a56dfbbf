"""The check on a desk's first contract, or its first linear position, which has no like before it."""

from collections.abc import Iterator

import numpy as np

from tasks.formats import money
from tasks.portfolio.market import Market
from tasks.portfolio.snapshots import Position
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding
from tasks.validate.positions.desk import CONFIRM, Desk
from tasks.validate.positions.feed.history import HUNDREDFOLD


def dwarfing_newcomers(desk: Desk, market: Market, last_priced: int) -> Iterator[Finding]:
    """A finding for each snapshot in which such a position is many times all of the snapshot before."""
    own = desk.snapshots
    assert own.contracts
    has_kind = np.array([own.holds[:-1].any(axis=1), own.days < own.contracts.open_until[:-1]])
    gains_a_kind = (has_kind[:, 1:] & ~has_kind[:, :-1]).any(axis=0)
    is_sound = (own.rejected == "") & (own.days <= last_priced)
    for before in np.flatnonzero(gains_a_kind & is_sound[:-1] & is_sound[1:]).tolist():
        earlier = int(own.days[before])
        day = int(own.days[before + 1])
        held = {each.instrument: _size(each, market, earlier) for each in own.positions(before, earlier)}
        new = {
            each.instrument: _size(each, market, day)
            for each in own.positions(before + 1, day)
            if each.instrument not in held
        }
        book = sum(held.values())
        name = max(new, key=lambda name: new[name], default=None)
        if name and 0 < HUNDREDFOLD * book <= new[name]:
            message = (
                f"{desk.place(before + 1)}: {name} is new in {desk.name_on(day)} on "
                f"{desk.dates[before + 1]}, and its size of {money(new[name])} dwarfs the book's "
                f"{money(book)}. If that is a slip, correct the row. If it is right, {CONFIRM}"
            )
            yield desk.finding(PositionCheck.POSITION_JUMP, message, before + 1, name)


def _size(position: Position, market: Market, day: int) -> float:
    """Its part of the gross exposure; 0 if that is not known."""
    contracts = market.contracts
    if contracts and position.instrument in contracts.listed.index:
        unit = contracts.unit_sizes(np.array([contracts.listed.index[position.instrument]]), day)[0]
    else:
        unit = market.unit_size(np.array([market.index[position.instrument]]), np.array([day]))[0, 0]
    return abs(float(np.nan_to_num(position.quantity * unit)) + position.value)
