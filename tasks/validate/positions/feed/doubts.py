"""Which checks on a feed each kind of position goes through."""

from collections.abc import Iterator, Sequence

from tasks.book_parts import PositionKind
from tasks.portfolio.market import Market
from tasks.quality.findings import Finding
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.feed.contract_history import ContractHistory
from tasks.validate.positions.feed.cut_short import cut_short
from tasks.validate.positions.feed.daily_snapshots import DailySnapshots
from tasks.validate.positions.feed.first_of_a_kind import dwarfing_newcomers
from tasks.validate.positions.feed.linear_history import LinearHistory
from tasks.validate.positions.feed.silent_desks import late_snapshots, likely_moves
from tasks.validate.positions.feed.slips import slips
from tasks.validate.positions.feed.whole_snapshots import changes_in_tables, lost_zeros, repeats, reversals


def doubts_on_feed(
    desks: Sequence[Desk], market: Market, days: Dates, last_priced: int, config: Config
) -> Iterator[Finding]:
    """What the snapshots that came before say against each one."""
    histories = [
        LinearHistory(DailySnapshots(desk, last_priced), market, config.base_currency)
        for desk in desks
        if desk.kind is PositionKind.HELD and desk.snapshots.days[0] <= last_priced and desk.is_in(market)
    ]
    moves = list(likely_moves([history.daily for history in histories], days, config.books))
    yield from moves
    yield from late_snapshots(histories, moves, days, last_priced)
    for history in histories:
        yield from cut_short(history)
        yield from slips(history)
        yield from dwarfing_newcomers(history.desk, market, last_priced)
    changes = [each for history in histories for each in changes_in_tables(history.desk)]
    for of_contracts in _contract_histories(desks, market, last_priced):
        yield from of_contracts.expired()
        if of_contracts.desk.kind is PositionKind.HELD:
            yield from cut_short(of_contracts)
            yield from slips(of_contracts)
            changes.append(of_contracts.changes())
    yield from reversals(changes)
    yield from lost_zeros(changes)
    yield from repeats(changes)


def _contract_histories(desks: Sequence[Desk], market: Market, last_priced: int) -> Iterator[ContractHistory]:
    for desk in desks:
        # A sensitivity does not expire, and is expected to change much from day to day.
        if market.contracts and desk.snapshots.contracts and desk.kind is not PositionKind.SENSITIVITY:
            yield ContractHistory(desk, market.contracts, last_priced)
