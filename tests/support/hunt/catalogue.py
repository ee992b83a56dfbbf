"""Every break that the hunt can make."""

from functools import cache

from tests.support.hunt.cell_breaks import column_lost, later_row, name_swapped, scaled, sign_turned
from tests.support.hunt.firm import sources
from tests.support.hunt.source_breaks import cut_short, emptied, late, lost, sent_twice, stalled

_OF_SOURCES = (lost, emptied, cut_short, stalled, sent_twice, late)
_OF_CELLS = (column_lost, scaled, sign_turned, name_swapped, later_row)
KINDS = tuple(kind.__name__ for kind in (*_OF_SOURCES, *_OF_CELLS))


@cache
def every_break():
    """Each by its name."""
    breaks = [
        each for kind in (*_OF_SOURCES, *_OF_CELLS) for source in sources().values() for each in kind(source)
    ]
    by_name = {each.name: each for each in breaks}
    assert len(by_name) == len(breaks), "Two breaks have one name."
    return by_name
