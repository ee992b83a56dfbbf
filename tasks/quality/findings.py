"""The finding: what a check has found, about which subject, over which days, and with what at stake."""

import datetime
import math
from dataclasses import dataclass, field

from tasks.quality.checks import Alerts, Check, Effect, Severity, Told
from tasks.quality.reasons import Flag
from tasks.quality.subjects import Subject

__all__ = ["EACH_RUN", "FOR_EVER", "Finding", "Span", "Subject"]

# A day that never comes.
FOR_EVER = 2**31


@dataclass(frozen=True, slots=True)
class Span:
    """The business days on which a finding holds."""

    first: int | None  # the day on which it can first be known; None stands for the day being run
    last: int | None = None  # None if it is only of its first day
    price_day: int = FOR_EVER  # if it is about one price: it touches a figure only while the window has it

    @property
    def start(self) -> int:
        """Its first day. One that has none has always held."""
        return self.first or 0

    @property
    def end(self) -> int:
        """Its last day, which is never before its first."""
        return max(self.start, self.last or 0)

    def overlaps(self, first: int, last: int) -> bool:
        return self.first is None or (self.first <= last and self.end >= first)


# The span of what has no day of its own, and is told by each run that finds it.
EACH_RUN = Span(None)


@dataclass(frozen=True, slots=True)
class Finding:
    """Something that a check has found.

    Its `stake` is what it could amount to: a share of the position if it is about an instrument, and an
    amount in the base currency if it is about positions. One that is not known has no bounds.

    A finding that is set against the figures is called a *mark*. One finding on the record may leave several
    marks, as a stale run does on each of its prices.
    """

    check: Check
    message: str
    subject: Subject
    span: Span
    date: datetime.date | None = None  # the day that it is about
    stake: float = math.inf
    is_moot: bool = False  # it was over before any book needed the instrument, or has been dealt with
    published: tuple[datetime.date, datetime.date] | None = None  # the first and last that a revision touches
    severity: Severity | None = field(default=None, compare=False)  # if it has been settled already
    of_input: str | None = None  # which, if it is about a whole input and its check serves them all
    told: Told | None = None  # if it is not told as its check's others are

    def __post_init__(self) -> None:
        touched = self.check.declared.touches
        if self.subject.kind not in touched:
            kinds = " or ".join(kind.value for kind in touched)
            raise ValueError(
                f"The check {self.check} touches {kinds}, and this finding is about "
                f"{self.subject.kind.value}: {self.message}"
            )

    @property
    def day(self) -> int | None:
        """The day on which it is recorded. None stands for the day being run."""
        return self.span.first

    @property
    def book(self) -> str | None:
        return self.subject.book

    @property
    def instrument(self) -> str | None:
        return self.subject.instrument

    @property
    def when_told(self) -> Told | None:
        """When it raises its alert, if it has one."""
        alert = self.check.declared.alert
        return (self.told or alert.when) if isinstance(alert, Alerts) else None

    @property
    def flag(self) -> Flag:
        """How it stands in the status of a figure."""
        name = self.subject.name
        if name is None or self.check.declared.effect is Effect.NONE:
            raise ValueError(f"This finding of {self.check} cannot flag a figure: {self.message}")
        return Flag(self.check, f"{name} {self.date}" if self.date else name, about=(name,))

    def touches(self, first: int, last: int) -> bool:
        """Whether it matters to any of these days."""
        return not self.is_moot and self.span.overlaps(first, last)

    def mark(self, span: Span, stake: float = math.inf) -> "Finding":
        """The same finding, as it touches the figures of these days."""
        return Finding(self.check, self.message, self.subject, span, self.date, stake, severity=self.severity)
