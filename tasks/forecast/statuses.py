"""Putting a figure's status together, from its model's flags and those on its inputs."""

from tasks.forecast.figure import Figure
from tasks.quality.reasons import Reason, Status

_OF_THE_FIT = (
    Reason.FALLBACK_HISTORICAL,
    Reason.FALLBACK_PREVIOUS_FIT,
    Reason.CHANGED_FIT,
    Reason.SHORT_HISTORY,
)
_SYMPTOMS = (Reason.ABOVE_RECENT_MOVES, Reason.BELOW_RECENT_MOVES, Reason.HEAVY_TAIL, Reason.REFIT_JUMP)
# An option far out of the money has no P&L on most days, though its factors move. Nor is an option's P&L
# anything like normal, so the size of its recent moves says little of its VaR.
_NOT_OF_OPTIONS = (Reason.STALE_RETURNS, Reason.ABOVE_RECENT_MOVES, Reason.BELOW_RECENT_MOVES)


def with_input_flags(figure: Figure, input_flags: Status) -> Figure:
    """A model's figure, with the flags on its inputs added.

    A suspect price comes before the odd figure that it causes, since people act on the first reason.
    """
    if input_flags.is_ok:
        return figure
    own = figure.status
    return figure._replace(status=own.without(_SYMPTOMS) + input_flags + own.only(_SYMPTOMS))


def flags_of_the_fit(figure: Figure) -> Status:
    """Those of a figure's flags that hold for any other figure from the same fit."""
    return figure.status.only(_OF_THE_FIT)


def for_option_book(figure: Figure) -> Figure:
    """The figure without the flags that mean nothing for a book with options."""
    return figure._replace(status=figure.status.without(_NOT_OF_OPTIONS))
