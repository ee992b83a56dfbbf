"""Putting a figure's status together, from its model's flags and those on its inputs."""

from dataclasses import replace

from riskmodels.models.base import Risk
from tasks.quality.reasons import Reason, Status, read_status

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


def with_input_flags(models_status: str, input_flags: Status) -> str:
    """A model's status, with the flags on its inputs added.

    A suspect price comes before the odd figure that it causes, since people act on the first reason.
    """
    if input_flags.is_ok:
        return models_status
    own = read_status(models_status).flags
    symptoms = Status(tuple(flag for flag in own if flag.reason in _SYMPTOMS))
    others = Status(tuple(flag for flag in own if flag.reason not in _SYMPTOMS))
    return (others + input_flags + symptoms).text


def flags_of_the_fit(risk: Risk) -> Status:
    """Those of a figure's flags that hold for any other figure from the same fit."""
    return Status(tuple(flag for flag in read_status(risk.status).flags if flag.reason in _OF_THE_FIT))


def for_option_book(risk: Risk) -> Risk:
    """The figure without the flags that mean nothing for a book with options."""
    flags = read_status(risk.status).flags
    kept = Status(tuple(flag for flag in flags if flag.reason not in _NOT_OF_OPTIONS))
    return replace(risk, status=kept.text)
