"""Why a figure is flagged or withheld. The pipeline acts on these reasons, and never on sentences.

A `Status` becomes text where it is published. `read_status` is the one place where text becomes a `Status`:
that of a row which is read back, or of a model's result.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tasks.quality.checks import CHECKS, Check
from tasks.quality.reason_catalogue import Reason

__all__ = ["OK", "REASONS", "ExceptionReason", "Flag", "Reason", "Status", "StatusColumn", "read_status"]

_SEPARATOR = "; "


_BY_NAME: dict[str, Reason | Check] = {**{str(reason): reason for reason in Reason}, **CHECKS}
REASONS = frozenset(_BY_NAME)
# These say that the model could not be used as scheduled.
_FALLBACKS = frozenset(
    {
        Reason.FALLBACK_EMPIRICAL_GAINS,
        Reason.FALLBACK_EMPIRICAL_TAIL,
        Reason.FALLBACK_EWMA,
        Reason.FALLBACK_HISTORICAL,
        Reason.FALLBACK_PREVIOUS_FIT,
    }
)


class ExceptionReason(StrEnum):
    """Why a day of `traffic_light` is an exception, or might have been."""

    LOSS = auto()  # the loss exceeded the VaR
    MISSING = auto()  # there is no VaR or no P&L, which counts
    PENDING = auto()  # the front office's P&L may still come
    RETAINED = auto()  # a restatement removed it, and it still counts
    WAIVED = auto()  # a restatement removed it, and let it go


@dataclass(frozen=True, slots=True)
class Flag:
    """One of `REASONS`, and its particulars. Without a reason, it carries on the flag before it."""

    reason: Reason | Check | None
    detail: str | None = None
    about: tuple[str, ...] = field(default=(), compare=False)  # of a check: what its subject may be called

    def __post_init__(self) -> None:
        if self.reason is not None and self.reason not in REASONS:
            raise KeyError(f"{self.reason!r} is not on the list of reasons")

    @property
    def text(self) -> str:
        return ": ".join(part for part in (self.reason, self.detail) if part is not None)


@dataclass(frozen=True, slots=True)
class Status:
    """What is known against a figure. A sound one has no flags."""

    flags: tuple[Flag, ...] = ()

    @classmethod
    def of(cls, reason: Reason | Check, detail: str | None = None) -> "Status":
        return cls((Flag(reason, detail),))

    @classmethod
    def withheld(cls, cause: str) -> "Status":
        return cls.of(Reason.WITHHELD, cause)

    def __add__(self, other: "Status") -> "Status":
        """The flags of both, each once."""
        return Status(tuple(dict.fromkeys(self.flags + other.flags))) if other.flags else self

    @property
    def is_ok(self) -> bool:
        return not self.flags

    @property
    def is_withheld(self) -> bool:
        return bool(self.flags) and self.flags[0].reason == Reason.WITHHELD

    @property
    def cause(self) -> str:
        """Why the figure is withheld."""
        return _SEPARATOR.join([self.flags[0].detail or "", *(flag.text for flag in self.flags[1:])])

    @property
    def reasons(self) -> set[Reason | Check]:
        return {flag.reason for flag in self.flags if flag.reason}

    @property
    def has_unnamed(self) -> bool:
        """Whether it has more doubts than the first few, which it names."""
        return any(flag.reason is None for flag in self.flags)

    def names(self, check: Check, subject: str) -> bool:
        """Whether it has a flag of this check on this book or instrument."""
        return any(flag.reason == check and subject in flag.about for flag in self.flags)

    @property
    def fallbacks(self) -> list[Reason]:
        """The reasons that say that the model could not be used as scheduled."""
        return sorted(_FALLBACKS.intersection(self.reasons))

    @property
    def text(self) -> str:
        return _SEPARATOR.join([flag.text for flag in self.flags]) if self.flags else "ok"

    def only(self, reasons: Collection[Reason]) -> "Status":
        return Status(tuple(flag for flag in self.flags if flag.reason in reasons))

    def without(self, reasons: Collection[Reason]) -> "Status":
        return Status(tuple(flag for flag in self.flags if flag.reason not in reasons))

    def as_no_capital(self) -> "Status":
        """The status as it stands on the one-day VaR, which a withheld part of capital only flags."""
        if not self.is_withheld:
            return self
        return Status((Flag(Reason.NO_CAPITAL, self.flags[0].detail), *self.flags[1:]))


OK = Status()


@lru_cache(maxsize=4096)
def read_status(text: str | None) -> Status:
    """The status behind a published or a model's text. No text is no flag."""
    if not text or text == OK.text:
        return OK
    return Status(tuple(map(_read_flag, text.split(_SEPARATOR))))


@dataclass(frozen=True)
class StatusColumn:
    """A table's column of statuses, with None where there is no row. Each is decoded when it is asked for."""

    _texts: np.ndarray

    def __getitem__(self, row: int | np.integer) -> Status:
        return read_status(self._texts[row])

    @property
    def is_ok(self) -> NDArray[np.bool_]:
        """Where there is a row, and it is sound."""
        return np.asarray(self._texts == OK.text)

    @property
    def has_flags(self) -> NDArray[np.bool_]:
        """Where there is a row, and it is flagged or withheld."""
        return np.asarray(self._texts.astype(bool) & ~self.is_ok)


def _read_flag(text: str) -> Flag:
    name, colon, detail = text.partition(": ")
    reason = _BY_NAME.get(name)
    if reason is None:
        return Flag(None, text)
    # A check's detail is its subject, and perhaps a date. A subject's own name may end in a date too.
    about = (detail, detail.rpartition(" ")[0]) if isinstance(reason, Check) else ()
    return Flag(reason, detail if colon else None, about)
