"""The check on a desk's first contract, or its first linear position, and on a quantity under a new name."""

from collections.abc import Iterator

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.formats import money
from tasks.portfolio.market import Market
from tasks.portfolio.snapshots import Position, Snapshots
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding
from tasks.validate.positions.desk import CONFIRM, Desk
from tasks.validate.positions.feed.history import HUNDREDFOLD

_IF_RENAMED = 2.0  # times the book
_DAYS_TRADING = 0.15  # of a quantity


def dwarfing_newcomers(desk: Desk, market: Market, last_priced: int) -> Iterator[Finding]:
    """A finding for each snapshot in which such a position is many times all of the snapshot before."""
    own = desk.snapshots
    open_until = own.contracts.open_until[:-1] if own.contracts else own.days
    has_kind = np.array([own.holds[:-1].any(axis=1), own.days < open_until])
    gains_a_kind = (has_kind[:, 1:] & ~has_kind[:, :-1]).any(axis=0)
    is_sound = (own.rejected == "") & (own.days <= last_priced)
    is_judged = (gains_a_kind | _swaps_one_for_another(own)) & is_sound[:-1] & is_sound[1:]
    for before in np.flatnonzero(is_judged).tolist():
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
        if name is None or not book:
            continue
        times = new[name] / book
        # Beside others of its kind, one that is a hundredfold is a slip already.
        is_hundredfold = times >= HUNDREDFOLD and gains_a_kind[before]
        if is_hundredfold or (_IF_RENAMED <= times < HUNDREDFOLD and _is_renamed(own, before, name)):
            message = (
                f"{desk.place(before + 1)}: {name} is new in {desk.name_on(day)} on "
                f"{desk.dates[before + 1]}, and its size of {money(new[name])} dwarfs the book's "
                f"{money(book)}. If that is a slip, correct the row. If it is right, {CONFIRM}"
            )
            yield desk.finding(PositionCheck.POSITION_JUMP, message, before + 1, name)


def _swaps_one_for_another(own: Snapshots) -> Booleans:
    """For each snapshot but the last, whether the next lacks one linear position and has one new."""
    holds = own.holds[:-1]
    vanished = (holds[:-1] & ~own.is_listed[1:]).sum(axis=1)
    return np.asarray((vanished == 1) & ((holds[1:] & ~holds[:-1]).sum(axis=1) == 1))


def _is_renamed(own: Snapshots, before: int, name: str) -> bool:
    """Whether a new position has about the quantity of one that is gone. A real switch keeps the money."""
    day = int(own.days[before + 1])
    now = {each.instrument: each.quantity for each in own.positions(before + 1, day)}
    gone = [each.quantity for each in own.positions(before, day) if each.instrument not in now]
    return any(abs(now[name] - quantity) < _DAYS_TRADING * abs(quantity) for quantity in gone)


def _size(position: Position, market: Market, day: int) -> float:
    """Its part of the gross exposure; 0 if that is not known."""
    contracts = market.contracts
    if contracts and position.instrument in contracts.listed.index:
        unit = contracts.unit_sizes(np.array([contracts.listed.index[position.instrument]]), day)[0]
    else:
        unit = market.unit_size(np.array([market.index[position.instrument]]), np.array([day]))[0, 0]
    return abs(float(np.nan_to_num(position.quantity * unit)) + position.value)
