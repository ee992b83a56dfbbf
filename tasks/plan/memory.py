"""How many days may go through the steps together, within the memory that a run is allowed."""

from collections.abc import Iterable

from tasks.assemble import RunInputs
from tasks.portfolio.books import Book
from tasks.settings.business_days import DayRange
from tasks.settings.config import Config

# The libraries and the jobs under way, and then each cell of the prices and of the positions.
_BYTES_AT_LEAST = 800e6
_BYTES_A_PRICE = 35
_BYTES_A_POSITION = 11
# Two blocks are under way at once. Where the inputs leave little room, short blocks would save little.
_BLOCKS_AT_ONCE = 2
_LEAST_SHARE = 0.125
# What a day of one position in one book leaves in the writer: its P&L, and each row of its contributions.
_BYTES_OF_PNL = 30
_BYTES_A_ROW = 45
_BYTES_OF_A_CONTRACT = 200


def longest_block(config: Config, inputs: RunInputs, days: DayRange) -> int:
    """The most days that a block may have."""
    budget = config.compute.memory_gb * 1e9
    positions = sum(part.is_listed.size for book in inputs.books.values() for part in book.own_parts)
    taken = _BYTES_AT_LEAST + _BYTES_A_PRICE * inputs.market.close.size + _BYTES_A_POSITION * positions
    room = max((budget - taken) / _BLOCKS_AT_ONCE, _LEAST_SHARE * budget)
    return max(int(room / _bytes_a_day(config, inputs.books.values(), days)), 1)


def _bytes_a_day(config: Config, books: Iterable[Book], days: DayRange) -> int:
    """The memory that one day of a block takes, over all books."""
    rows_each = len(config.horizons) * len(config.confidences)
    bytes_a_day = 1
    for book in books:
        parts = book.parts.values()
        columns = len({name for part in parts for name in part.instruments})
        contracts = sum(part.most_contracts(days.each()) for part in parts)
        listed = min(columns + contracts, config.risk.largest_contributors or columns + contracts)
        bytes_a_day += (
            _BYTES_OF_PNL * columns + _BYTES_OF_A_CONTRACT * contracts + _BYTES_A_ROW * rows_each * listed
        )
    return bytes_a_day
