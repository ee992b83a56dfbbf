"""The day that a timestamp stands for, in an input whose rows are of whole days."""

from tasks.ingest.cells.date_text import DAY, NONE
from tasks.ingest.cells.dates import Stamps, to_zone
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.formats.sheet import Integers

_HALF_AN_HOUR = 1800
# When, in UTC, the first zone begins the next day.
_EARLIEST_MIDNIGHT = 10 * 3600


def days_of(stamps: Stamps, timezone: str | None, title: str, notes: Notes) -> Integers:
    """Each row's date. A time with a zone is dated in `timezone`, if that is given."""
    if stamps.seconds is None or stamps.offsets is None:
        return stamps.days
    days = stamps.days.copy()
    zoned = (stamps.offsets != NONE) & (stamps.seconds > 0) & (days != NONE)
    seconds = stamps.seconds[zoned]
    offsets = stamps.offsets[zoned]
    if timezone:
        days[zoned] = to_zone(days[zoned] * DAY + seconds - offsets, timezone) // DAY
    elif zoned.any() and _may_be_midnights(seconds, offsets):
        raise Fault(
            f"the times in column {title} may be the next day's midnight in another zone. Set `timezone` to "
            'the zone whose days are meant, such as "Europe/Berlin" or "UTC".'
        )
    else:
        notes.add("assumed", "times of day were dropped, and each date taken as written. See `timezone`.")
    return days


def _may_be_midnights(seconds: Integers, offsets: Integers) -> bool:
    """Whether all are eastern midnights that are shown in UTC, or UTC's that are shown in the west."""
    is_eastern = (offsets == 0) & (seconds >= _EARLIEST_MIDNIGHT) & (seconds % _HALF_AN_HOUR == 0)
    return bool((is_eastern | (seconds - offsets == DAY)).all())
