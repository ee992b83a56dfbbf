"""The closed list of data-quality checks, and the record of one finding."""

import datetime
from dataclasses import dataclass, field
from typing import Literal

Severity = Literal["critical", "warning", "info"]

MAX_CARRY_DAYS = 5
PENDING_DAYS = 5

# How the message of a `revision` or an `undercount` ends.
UNTIL_RESTATED = "Published figures stand until they are restated:"
AFTER_RESTATEMENT = "The days that it touches have been restated."


@dataclass(frozen=True)
class Check:
    """`critical` withholds the books that a finding touches, `warning` flags them, `info` only records."""

    severity: Severity
    adjustable: bool = False


CHECKS = {
    "unreadable_price": Check("critical", adjustable=True),
    "non_positive_price": Check("critical", adjustable=True),
    "conflicting_duplicate": Check("critical", adjustable=True),
    "not_daily": Check("critical", adjustable=True),
    "duplicate": Check("warning", adjustable=True),
    "closed_day": Check("warning", adjustable=True),
    "stale_price": Check("warning", adjustable=True),
    "spike": Check("warning", adjustable=True),
    "likely_split": Check("warning", adjustable=True),
    "unit_change": Check("warning", adjustable=True),
    "large_move": Check("warning", adjustable=True),
    "price_jump": Check("warning", adjustable=True),
    "assumed_currency": Check("warning", adjustable=True),
    "assumed_multiplier": Check("warning", adjustable=True),
    "ambiguous_currency": Check("warning", adjustable=True),
    "stale_positions": Check("warning", adjustable=True),
    "short_snapshot": Check("warning", adjustable=True),
    "position_jump": Check("warning", adjustable=True),
    "likely_move": Check("warning", adjustable=True),
    "value_mismatch": Check("warning", adjustable=True),
    "unpriced_line": Check("warning", adjustable=True),
    "doubtful_unit": Check("warning", adjustable=True),
    "wrong_unit": Check("critical", adjustable=True),
    "missing_tenor": Check("warning", adjustable=True),
    "bad_quote": Check("warning", adjustable=True),
    "old_quote": Check("warning", adjustable=True),
    "unmodelled_spread": Check("warning", adjustable=True),
    "expired_position": Check("warning", adjustable=True),
    "split_underlying": Check("critical", adjustable=True),
    "stale_sensitivities": Check("warning", adjustable=True),
    "gamma_without_ladder": Check("warning", adjustable=True),
    "counted_twice": Check("warning", adjustable=True),
    "invalid_sensitivity": Check("critical"),
    "invalid_limit": Check("critical"),
    "limit_ended": Check("warning"),
    "unknown_shock": Check("warning"),
    "expectation": Check("critical"),
    "rejected_book": Check("critical"),
    "unknown_book": Check("warning", adjustable=True),
    "unknown_instrument": Check("warning", adjustable=True),
    "pnl_contamination": Check("warning", adjustable=True),
    "price_gap": Check("warning"),
    "long_gap": Check("critical"),
    "no_prices": Check("critical"),
    "market_closed": Check("info"),
    "proxy_used": Check("warning", adjustable=True),
    "override": Check("info"),
    "unreadable_file": Check("critical"),
    "calendar_end": Check("warning"),
    "unclosed_day": Check("warning"),
    "unknown_column": Check("warning", adjustable=True),
    "file_note": Check("info"),
    "invalid_position": Check("critical"),
    "duplicate_position": Check("critical"),
    "invalid_instrument": Check("critical"),
    "invalid_override": Check("critical"),
    "invalid_pnl": Check("critical"),
    "pnl_pending": Check("warning"),
    "pnl_late": Check("info"),
    "book_withheld": Check("critical"),
    "book_gone": Check("warning"),
    "revision": Check("warning"),
    "undercount": Check("warning"),
    "internal_error": Check("warning"),
}


@dataclass(frozen=True, slots=True)
class Finding:
    """Something that a check has found. It is dated on the `day` on which it can first be known."""

    check: str
    message: str
    day: int | None  # None stands for the day being run
    date: datetime.date | None = None  # the day that it is about
    book: str | None = None
    instrument: str | None = None
    last_day: int | None = None  # the last on which it touches a figure, if that is a later one
    is_moot: bool = False  # it was over before any book needed the instrument, or has been dealt with
    published: tuple[datetime.date, datetime.date] | None = None  # the first and last that a revision touches
    severity: Severity | None = field(default=None, compare=False)  # as Great Expectations reported it

    def touches(self, first: int, last: int) -> bool:
        """Whether it matters to any of these days."""
        return not self.is_moot and (
            self.day is None or (self.day <= last and max(self.day, self.last_day or 0) >= first)
        )
