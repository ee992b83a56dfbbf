"""Which business days a request comes to, given how far the files reach."""

from datetime import date

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.assemble.small_holdings import can_do_without
from tasks.errors import ConfigError, DataError
from tasks.formats import a_few
from tasks.quality.checks import MAX_CARRY_DAYS, FileCheck, PriceCheck
from tasks.quality.price_flags import PriceState
from tasks.runs import RunRequest
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.store import Store


def dates_to_cover(request: RunRequest, store: Store) -> tuple[date, ...]:
    """The dates that a run's business days must reach, wherever the prices end."""
    return tuple(when for when in (*(store.published_span() or ()), request.last) if when)


def span_of(request: RunRequest, inputs: RunInputs) -> tuple[DayRange, list[str]]:
    """The business days of a request, which may be none, and notes for whoever asked."""
    days = inputs.days
    last_closed = days.on_or_before(days.calendar.last_closed().astype(date))
    last_priced = min(inputs.prices.last_priced, last_closed)
    if last_priced < 0:
        raise _no_prices_at_all(inputs)

    notes: list[str] = []
    if request.last is None:
        last = newest_complete_day(inputs, last_priced)
        if last < last_priced and (waiting := unpriced(inputs, last + 1)):
            when = days.date(last + 1)
            notes.append(
                f"{when} waits for the prices of {a_few(waiting)}. If they will not come, publish with the "
                f"last ones by `tailrun daily --date {when}`, and close any position that is delisted."
            )
    elif request.command == "daily":
        _check_has_closed(request.last, days, last_closed)
        last = days.on_or_before(request.last)
        if last < 0 or days.date(last) != request.last:
            day_off = f"{request.last} is not a business day on {days.calendar.name}: nothing to publish."
            return DayRange(0, -1), [day_off]
        _check_is_priced(request.last, days, last_priced)
    else:
        last = min(days.on_or_before(request.last), last_priced)
        if last < days.on_or_before(request.last):
            notes.append(f"The prices end on {days.date(last)}, and so does this run.")

    first = last if request.first is None else days.on_or_after(request.first)
    if first > last_priced:
        raise DataError(
            f"There are no prices from {request.first}: the files end on {days.date(last_priced)}."
        )
    first_held = _first_day_held(request, inputs, last)
    if first > last:
        notes.append(f"There is no business day from {request.first} to {request.last}: nothing to publish.")
    return DayRange(max(first, first_held), last), notes


def newest_complete_day(inputs: RunInputs, last_priced: int) -> int:
    """The newest day on which every held instrument that can matter has a price.

    One that has been silent for longer than a price is carried is not waited for: its books are withheld,
    and must not hold up the others.
    """
    is_silent = inputs.prices.state[:, last_priced] >= PriceState.LONG_GAP
    for day in range(last_priced, max(last_priced - 2 * MAX_CARRY_DAYS, -1), -1):
        if not worth_waiting_for(inputs, _lacks_price(inputs, day) & ~is_silent, day).any():
            return day
    return last_priced


def unpriced(inputs: RunInputs, day: int) -> list[str]:
    """The instruments whose price for the day is needed, could still come, and can matter."""
    may_come = _lacks_price(inputs, day) & (inputs.prices.state[:, day] == PriceState.CARRIED)
    is_awaited = worth_waiting_for(inputs, may_come, day)
    return [inputs.market.instruments[series].name for series in np.flatnonzero(is_awaited).tolist()]


def worth_waiting_for(inputs: RunInputs, lacking: Booleans, day: int) -> Booleans:
    """The `lacking` series, or none if all of them together cannot matter."""
    return np.zeros_like(lacking) if lacking.any() and can_do_without(inputs, lacking, day) else lacking


def _no_prices_at_all(inputs: RunInputs) -> DataError:
    causes = (PriceCheck.NO_PRICES, FileCheck.UNREADABLE_FILE)
    reasons = [finding.message for finding in inputs.findings if finding.check in causes]
    return DataError("\n".join(["No held instrument has a price on a business day.", *reasons[:5]]))


def _check_has_closed(asked: date, days: BusinessDays, last_closed: int) -> None:
    next_to_close = days.date(min(last_closed + 1, len(days) - 1))
    if asked > next_to_close or days.on_or_before(asked) > last_closed:
        raise ConfigError(f"{asked} has not closed yet. The newest closed day is {days.date(last_closed)}.")


def _check_is_priced(asked: date, days: BusinessDays, last_priced: int) -> None:
    if days.on_or_before(asked) > last_priced:
        raise DataError(
            f"There are no prices for {asked}: the files end on {days.date(last_priced)}. Run this again "
            "once they have come. If the exchange was closed, add the day to extra_holidays."
        )


def _first_day_held(request: RunRequest, inputs: RunInputs, last: int) -> int:
    """The first day on which any book has positions, which must be no later than the run's last."""
    first_held = min(book.first_day for book in inputs.books.values())
    if last < first_held:
        files = ", ".join(inputs.files.of_positions)
        raise DataError(
            f"{files} has no positions on or before {request.last or inputs.days.date(last)}. Add a "
            "snapshot dated by then, or run a later day."
        )
    return first_held


def _lacks_price(inputs: RunInputs, day: int) -> Booleans:
    """Which series are needed on a day, and have no price for it yet."""
    lacks: Booleans = inputs.needed[:, day] & (inputs.prices.state[:, day] != PriceState.PRICED)
    # A rejected price has come, so it is not waited for.
    lacks[inputs.market.flags.rejected_prices(day)] = False
    return lacks
