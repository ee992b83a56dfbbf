"""What every stage of one validation works with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tasks.errors import DataError
from tasks.ingest import InputTables
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.gate.input_rows import stretches
from tasks.validate.gate.judging import Gate
from tasks.validate.gate.user_suites import UserSuites

# Far enough for the longest horizon, and for the day on which today's exception drops out.
_DAYS_AHEAD = 400


@dataclass(frozen=True)
class Validation:
    """One validation: the inputs as read, the days that they are judged on, and the suites' gate."""

    config: Config
    tables: InputTables
    days: Dates  # the business days, from the first price to well past the last
    priced_from: Mapping[str, date]  # the first date of every series in the files
    first_priced: Mapping[str, int]  # the same, as a business day
    gate: Gate
    user_suites: UserSuites


def begin_validation(config: Config, tables: InputTables, covering: Sequence[date]) -> Validation:
    """The business days reach at least the dates in `covering`."""
    days = _business_days(config, tables, covering)
    priced_from = _first_dates(tables)
    gate = Gate(config.quality)
    return Validation(
        config=config,
        tables=tables,
        days=days,
        priced_from=priced_from,
        first_priced={
            name: int(np.searchsorted(days, np.datetime64(when))) for name, when in priced_from.items()
        },
        gate=gate,
        user_suites=UserSuites(tables.suites, gate, days),
    )


def _business_days(config: Config, tables: InputTables, covering: Sequence[date]) -> Dates:
    dates = tables.prices.rows["date"].to_numpy()
    if np.isnat(dates).all():
        files = ", ".join(tables.prices.digests)
        raise DataError(
            f"There is no usable price in {files}. See what is understood with `tailrun read FILE`."
        )
    calendar = config.business_calendar
    ends = np.array([np.fmin.reduce(dates), np.fmax.reduce(dates), *covering], "datetime64[D]")
    today = np.datetime64("today")
    days_ahead = _DAYS_AHEAD + 2 * len(calendar.extra_holidays)
    return calendar.days(min(ends.min(), today), min(ends.max(), today) + days_ahead)


def _first_dates(tables: InputTables) -> dict[str, date]:
    rows = tables.prices.rows
    names = rows["instrument"].cat
    codes = names.codes.to_numpy()
    never = np.datetime64(date.max).astype(np.int64)
    # A row without an instrument has the code -1, and lands in the extra place at the end.
    first = np.full(len(names.categories) + 1, never)
    for stretch, dates in stretches(rows):
        np.minimum.at(first, codes[stretch], np.where(np.isnat(dates), never, dates.view(np.int64)))
    found = zip(names.categories, first[:-1].view("datetime64[D]").tolist(), strict=True)
    return {name: when for name, when in found if when < date.max}
