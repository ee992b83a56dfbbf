"""Which business days a request comes to, given how far the files reach."""

from datetime import date

import numpy as np

from tasks.assemble import RunInputs
from tasks.errors import ConfigError, DataError
from tasks.formats import a_few
from tasks.quality.checks import MAX_CARRY_DAYS, FileCheck, PriceCheck
from tasks.quality.price_flags import PriceState
from tasks.runs import RunRequest
from tasks.settings.business_days import DayRange
from tasks.store import Store


def dates_to_cover(request: RunRequest, store: Store) -> tuple[date, ...]:
    """The dates that a run's business days must reach, wherever the prices end."""
    return tuple(when for when in (*(store.published_span() or ()), request.last) if when)


def span_of(request: RunRequest, inputs: RunInputs) -> tuple[DayRange, list[str]]:
    """The days, which may be none, and notes for whoever asked."""
    calendar = inputs.days.calendar
    last_closed = inputs.days.on_or_before(calendar.last_closed().astype(date))
    last_priced = min(inputs.prices.last_priced, last_closed)
    first_held = min(book.first_day for book in inputs.books.values())
    if last_priced < 0:
        reasons = [
            finding.message
            for finding in inputs.findings
            if finding.check in (PriceCheck.NO_PRICES, FileCheck.UNREADABLE_FILE)
        ]
        raise DataError("\n".join(["No held instrument has a price on a business day.", *reasons[:5]]))

    notes: list[str] = []
    if request.last is None:
        last = newest_complete_day(inputs, last_priced)
        if waiting := unpriced(inputs, last + 1) if last < last_priced else []:
            notes.append(f"{inputs.days.date(last + 1)} waits for the prices of {a_few(waiting)}.")
    elif request.command == "daily":
        last = inputs.days.on_or_before(request.last)
        if request.last > inputs.days.date(min(last_closed + 1, len(inputs.days) - 1)) or last > last_closed:
            raise ConfigError(
                f"{request.last} has not closed yet. The newest closed day is "
                f"{inputs.days.date(last_closed)}."
            )
        if last < 0 or inputs.days.date(last) != request.last:
            return DayRange(0, -1), [
                f"{request.last} is not a business day on {calendar.name}: nothing to publish."
            ]
        if last > last_priced:
            raise DataError(
                f"There are no prices for {request.last}: the files end on "
                f"{inputs.days.date(last_priced)}. Run this again once they have come. If the exchange was "
                "closed, add the day to extra_holidays."
            )
    else:
        last = min(inputs.days.on_or_before(request.last), last_priced)
        if last < inputs.days.on_or_before(request.last):
            notes.append(f"The prices end on {inputs.days.date(last)}, and so does this run.")

    first = last if request.first is None else inputs.days.on_or_after(request.first)
    if first > last_priced:
        raise DataError(
            f"There are no prices from {request.first}: the files end on {inputs.days.date(last_priced)}."
        )
    if last < first_held:
        files = ", ".join(inputs.as_read.positions.digests)
        raise DataError(
            f"{files} has no positions on or before {request.last or inputs.days.date(last)}. Add a "
            "snapshot dated by then, or run a later day."
        )
    if first > last:
        notes.append(f"There is no business day from {request.first} to {request.last}: nothing to publish.")
    return DayRange(max(first, first_held), last), notes


def newest_complete_day(inputs: RunInputs, last_priced: int) -> int:
    """The newest day on which every held instrument has a price.

    One that has been silent for longer than a price is carried is not waited for: its books are withheld,
    and must not hold up the others.
    """
    is_silent = inputs.prices.state[:, last_priced] >= PriceState.LONG_GAP
    for day in range(last_priced, max(last_priced - 2 * MAX_CARRY_DAYS, -1), -1):
        if not (_lacks_price(inputs, day) & ~is_silent).any():
            return day
    return last_priced


def unpriced(inputs: RunInputs, day: int) -> list[str]:
    """The instruments whose price for the day is needed and could still come."""
    is_awaited = _lacks_price(inputs, day) & (inputs.prices.state[:, day] == PriceState.CARRIED)
    return [inputs.market.instruments[series].name for series in np.flatnonzero(is_awaited).tolist()]


def _lacks_price(inputs: RunInputs, day: int) -> np.ndarray:
    lacks: np.ndarray = inputs.needed[:, day] & (inputs.prices.state[:, day] != PriceState.PRICED)
    # A rejected price has come, so it is not waited for.
    lacks[inputs.market.flags.rejected_prices(day)] = False
    return lacks
