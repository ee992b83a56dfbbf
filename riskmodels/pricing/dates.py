"""Coupon dates and day counts. A date is a number of days since 1970-01-01."""

from riskmodels.numerics.arrays import inline_kernel

DAY_COUNTS = ("ACT/ACT", "30/360", "ACT/360", "ACT/365F")
_ACTUAL_ACTUAL, _THIRTY_360, _ACTUAL_360, _ACTUAL_365 = range(len(DAY_COUNTS))
DAYS_A_YEAR = 365.0

# Years are counted from March, so that the leap day comes last. This is the date of March of the year 0.
_FIRST_MARCH = -719468


@inline_kernel
def _first_of(month: int) -> int:
    """The date on which a month begins. Months are numbered from March of the year 0."""
    year = month // 12
    within = month % 12
    return _FIRST_MARCH + 365 * year + year // 4 - year // 100 + year // 400 + (153 * within + 2) // 5


@inline_kernel
def month_and_day(date: int) -> tuple[int, int]:
    """A date's month, numbered as for `_first_of`, and its day of that month."""
    # 400 years have 4,800 months and 146,097 days, which puts this within a month of the answer.
    month = (date - _FIRST_MARCH) * 4800 // 146097 + 1
    while _first_of(month) > date:
        month -= 1
    return month, date - _first_of(month) + 1


@inline_kernel
def date_in(month: int, day: int) -> int:
    """The date of that day of the month, or of its last if it has fewer."""
    return min(_first_of(month) + day, _first_of(month + 1)) - 1


@inline_kernel
def next_coupon(maturity: int, frequency: int, after: int) -> tuple[int, int, int]:
    """The month of the first coupon after a date, the day on which coupons fall, and how many are left.

    The schedule runs back from maturity, and keeps to the months' ends if that is one.
    """
    last_month, day = month_and_day(maturity)
    if maturity + 1 == _first_of(last_month + 1):
        day = 31
    step = 12 // frequency
    later = (last_month - month_and_day(after)[0]) // step
    if date_in(last_month - later * step, day) <= after:
        later -= 1
    return last_month - later * step, day, max(later + 1, 0)


@inline_kernel
def year_fraction(day_count: int, start: int, end: int, regular_days: int, frequency: int) -> float:
    """The years between two dates of one coupon period, which has `regular_days` when it is whole."""
    if day_count == _ACTUAL_ACTUAL:
        return (end - start) / (regular_days * frequency)
    if day_count == _THIRTY_360:
        first_month, first_day = month_and_day(start)
        last_month, last_day = month_and_day(end)
        first_day = min(first_day, 30)
        last_day = min(last_day, 30) if first_day == 30 else last_day
        return (30 * (last_month - first_month) + last_day - first_day) / 360
    return (end - start) / (360.0 if day_count == _ACTUAL_360 else DAYS_A_YEAR)
