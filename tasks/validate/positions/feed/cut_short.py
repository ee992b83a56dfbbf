"""The check for a snapshot that is cut short, as by an export that stopped half way."""

from collections.abc import Iterator

from tasks.formats import a_few, counted
from tasks.quality.findings import Finding
from tasks.validate.positions.desk import CONFIRM
from tasks.validate.positions.feed.history import History, Shortfall

_MUCH = 0.4  # of the positions of the snapshot before
_SIGNS_NEEDED = 3


def cut_short(history: History) -> Iterator[Finding]:
    """A finding for each snapshot from which positions have vanished, with nothing in their place."""
    for shortfall in history.shortfalls():
        if shortfall.lost >= history.fewest_lost and looks_cut_short(shortfall):
            names = history.names(shortfall.gone)
            message = (
                f"{history.place_of_end(shortfall.snapshot)}: the snapshot of "
                f"{history.title(shortfall.snapshot)} ends here, and looks cut short: it lacks "
                f"{counted(len(names), 'position')} of the one before ({a_few(names)}). Supply the rest. If "
                f"they were closed, give each a row of zero, or {CONFIRM}"
            )
            yield history.shortfall_finding(shortfall, message)


def looks_cut_short(shortfall: Shortfall) -> bool:
    """Whether enough speaks against the positions having been closed."""
    is_much = shortfall.lost >= _MUCH * shortfall.held_before
    is_several = shortfall.lost > 2
    was_the_end = bool(shortfall.gone_rows.min() > shortfall.kept_rows.max(initial=-1))
    # A desk that seldom reports is expected to have traded much in between.
    if not (is_much or is_several) or not (was_the_end or shortfall.is_daily):
        return False
    signs = [is_much, was_the_end, shortfall.is_daily, shortfall.lost > 1, is_several and was_the_end]
    return sum(signs) >= _SIGNS_NEEDED
