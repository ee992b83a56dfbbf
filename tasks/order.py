"""What a run is asked to do, and the business days that this comes to."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from tasks.checks import MAX_CARRY_DAYS
from tasks.doubts import State
from tasks.errors import ConfigError, DataError
from tasks.project import Project


@dataclass(frozen=True)
class Order:
    """A daily order has only `last`, and may leave that open. A `reason` makes it a restatement."""

    command: Literal["daily", "backfill"]
    first: date | None = None
    last: date | None = None
    reason: str | None = None
    waive_exceptions: bool = False

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise ConfigError(f"--from {self.first} is after --to {self.last}. Swap them.")

    @classmethod
    def checked(
        cls,
        command: Literal["daily", "backfill"],
        first: date | None,
        last: date | None,
        restate: bool,
        reason: str | None,
        waive_exceptions: bool,
    ) -> "Order":
        if restate and not (reason or "").strip():
            raise ConfigError("--restate needs --reason TEXT, which goes on the record.")
        if not restate and (reason is not None or waive_exceptions):
            raise ConfigError("--reason and --waive-exceptions go with --restate. Add it, or leave them out.")
        return cls(command, first, last, reason, waive_exceptions)


@dataclass(frozen=True)
class Span:
    """The days asked for, as positions in the project's days. It is empty if `last` is before `first`."""

    first: int
    last: int
    notes: tuple[str, ...] = ()


def span_of(order: Order, project: Project) -> Span:
    calendar = project.config.business_calendar
    last_closed = project.day_until(calendar.last_closed().astype(date))
    last_priced = min(int(project.prices.latest[:, -1].max(initial=-1)), last_closed)
    first_held = min(book.first_day for book in project.books.values())
    if last_priced < 0:
        reasons = [
            finding.message
            for finding in project.findings
            if finding.check in ("no_prices", "unreadable_file")
        ]
        raise DataError("\n".join(["No held instrument has a price on a business day.", *reasons[:5]]))

    notes: list[str] = []
    if order.last is None:
        last = newest_complete_day(project, last_priced)
        if waiting := unpriced(project, last + 1) if last < last_priced else []:
            notes.append(f"{project.date(last + 1)} waits for the prices of {_few(waiting)}.")
    elif order.command == "daily":
        last = project.day_until(order.last)
        if order.last > project.date(min(last_closed + 1, len(project.days) - 1)) or last > last_closed:
            raise ConfigError(
                f"{order.last} has not closed yet. The newest closed day is {project.date(last_closed)}."
            )
        if last < 0 or project.date(last) != order.last:
            return Span(
                0, -1, (f"{order.last} is not a business day on {calendar.name}: nothing to publish.",)
            )
        if last > last_priced:
            raise DataError(
                f"There are no prices for {order.last}: the files end on "
                f"{project.date(last_priced)}. Run this again once they have come. If the exchange was "
                "closed, add the day to extra_holidays."
            )
    else:
        last = min(project.day_until(order.last), last_priced)
        if last < project.day_until(order.last):
            notes.append(f"The prices end on {project.date(last)}, and so does this run.")

    first = last if order.first is None else project.day_from(order.first)
    if first > last_priced:
        raise DataError(
            f"There are no prices from {order.first}: the files end on {project.date(last_priced)}."
        )
    if last < first_held:
        files = ", ".join(project.inputs.positions.digests)
        raise DataError(
            f"{files} has no positions on or before {order.last or project.date(last)}. Add a "
            "snapshot dated by then, or run a later day."
        )
    if first > last:
        notes.append(f"There is no business day from {order.first} to {order.last}: nothing to publish.")
    return Span(max(first, first_held), last, tuple(notes))


def newest_complete_day(project: Project, last_priced: int) -> int:
    """The newest day on which every held instrument has a price.

    One that has been silent for longer than a price is carried is not waited for: its books are withheld,
    and must not hold up the others.
    """
    is_silent = project.prices.state[:, last_priced] >= State.LONG_GAP
    for day in range(last_priced, max(last_priced - 2 * MAX_CARRY_DAYS, -1), -1):
        if not (_lacks_price(project, day) & ~is_silent).any():
            return day
    return last_priced


def unpriced(project: Project, day: int) -> list[str]:
    """The instruments whose price for the day is needed and could still come."""
    is_awaited = _lacks_price(project, day) & (project.prices.state[:, day] == State.CARRIED)
    return [project.market.instruments[series].name for series in np.flatnonzero(is_awaited).tolist()]


def _lacks_price(project: Project, day: int) -> np.ndarray:
    # A rejected price has come, so it is not waited for.
    doubts = project.market.doubts
    is_rejected = (doubts.rejected[:, day] >= 0) & (doubts.mark_days[doubts.rejected[:, day]] == day)
    lacks: np.ndarray = project.needed[:, day] & (project.prices.state[:, day] != State.PRICED) & ~is_rejected
    return lacks


def _few(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
