"""Which checks on a feed each kind of position goes through."""

from collections.abc import Iterator, Sequence

from tasks.book_parts import PositionKind
from tasks.portfolio.contract_market import ContractMarket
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
        if history.desk.snapshots.contracts:
            yield from dwarfing_newcomers(history.desk, market, last_priced)
    if market.contracts:
        for desk in desks:
            yield from _doubts_on_contracts(desk, market.contracts, last_priced)


def _doubts_on_contracts(desk: Desk, market: ContractMarket, last_priced: int) -> Iterator[Finding]:
    # A sensitivity does not expire, and is expected to change much from day to day.
    if desk.snapshots.contracts is None or desk.kind is PositionKind.SENSITIVITY:
        return
    history = ContractHistory(desk, market, last_priced)
    yield from history.expired()
    if desk.kind is PositionKind.HELD:
        yield from cut_short(history)
        yield from slips(history)
