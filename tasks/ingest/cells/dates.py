"""Reads a column of dates or timestamps. Each distinct text is parsed once."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tasks.ingest.cells import date_text
from tasks.ingest.cells.date_text import DAY, EPOCH, NONE
from tasks.ingest.faults import Fault, Notes, quote
from tasks.ingest.formats.sheet import Column, Flags, Integers

_FIRST_DAY = datetime(date_text.FIRST_YEAR, 1, 1).toordinal() - EPOCH
_LAST_DAY = datetime(date_text.LAST_YEAR, 12, 31).toordinal() - EPOCH
# A spreadsheet's day number of 1970-01-01.
_SERIAL_1970 = 25_569
# A spreadsheet's day number, or seconds, milliseconds, microseconds or nanoseconds since 1970.
_COUNT = r"^(?:[1-7][0-9]{4}|[0-9]{9,10}|[0-9]{12,13}|[0-9]{15,16}|[0-9]{18,19})(?:[.,][0-9]+)?$"
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = range(3)
# Those of the first two orders, with places for the mark between the parts, and for the year.
_FORMATS = ("%d{0}%m{0}{1}", "%m{0}%d{0}{1}")


@dataclass(frozen=True)
class Stamps:
    """Per row: the day as written, the seconds into it, and the offset from UTC. Each may be NONE.

    `seconds` and `offsets` are None where the column holds only dates or midnights.
    """

    days: Integers
    seconds: Integers | None = None
    offsets: Integers | None = None

    def take(self, positions: Integers) -> "Stamps":
        times = (None if part is None else part[positions] for part in (self.seconds, self.offsets))
        return Stamps(self.days[positions], *times)

    def tidy(self) -> "Stamps":
        """The same, without days that are out of range, and without times if all are midnight."""
        days = np.where((self.days >= _FIRST_DAY) & (self.days <= _LAST_DAY), self.days, NONE)
        if self.seconds is None or not (self.seconds > 0).any():
            return Stamps(days)
        return Stamps(days, self.seconds, np.full(len(days), NONE) if self.offsets is None else self.offsets)


def to_zone(moments: Integers, zone: str) -> Integers:
    """What a zone's clocks showed, in seconds since 1970, at these moments."""
    index = pd.DatetimeIndex(moments.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return index.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def from_zone(clocks: Integers, zone: str) -> Integers:
    """The moments at which a zone's clocks showed these times."""
    index = pd.DatetimeIndex(clocks.astype("datetime64[s]")).tz_localize(
        zone, ambiguous=np.zeros(len(clocks), bool), nonexistent="shift_forward"
    )
    return index.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)


def parse_dates(
    column: Column, times: Column | None, rows: Integers, date_format: str | None, notes: Notes
) -> Stamps:
    """Read a column of dates. `times` is a separate column of times of day."""
    if pa.types.is_timestamp(column.cells.type) or pa.types.is_date(column.cells.type):
        stamps = _stored(column.cells).tidy()
    else:
        codes, texts = column.distinct()
        reader = _TextDates(texts, codes, rows, notes)
        stamps = reader.read(date_format).tidy().take(codes)
    return stamps if times is None or stamps.seconds is not None else _with_times(stamps, times)


def _integers(values: pa.ChunkedArray) -> Integers:
    return np.asarray(pc.fill_null(pc.cast(values, pa.int64()), NONE).to_numpy(zero_copy_only=False))


def _stored(cells: pa.ChunkedArray) -> Stamps:
    """Read a column that has the type of a date or a timestamp."""
    if pa.types.is_date(cells.type):
        return Stamps(_integers(pc.cast(cells, pa.int32())))
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[cells.type.unit]
    ticks = _integers(cells)
    if not cells.type.tz:
        days = ticks // (per_second * DAY)
        if (days * (per_second * DAY) == ticks).all():
            return Stamps(days)  # Only midnights, as pandas writes dates.
    moments = ticks // per_second
    known = (ticks != NONE) & (moments >= _FIRST_DAY * DAY) & (moments <= _LAST_DAY * DAY)
    moments[~known] = 0
    clocks = to_zone(moments, cells.type.tz) if cells.type.tz else moments
    days, seconds = np.divmod(clocks, DAY)
    days[~known] = seconds[~known] = NONE
    return Stamps(days, seconds, clocks - moments if cells.type.tz else None)


def _clocks(texts: list[str]) -> tuple[Integers, Integers]:
    pairs = np.array([date_text.clock(text) for text in texts], np.int64).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def _with_times(stamps: Stamps, times: Column) -> Stamps:
    codes, distinct = times.distinct()
    texts = distinct.to_pylist()
    # Bare digits are HHMMSS or HHMM, perhaps without their leading zeros.
    digits = 6 if any(len(text) > 4 for text in texts if text.isdigit()) else 4
    texts = [":".join(re.findall("..", text.zfill(digits))) if text.isdigit() else text for text in texts]
    seconds, offsets = _clocks(texts)
    unreadable = (seconds == NONE) & np.array([text != "" for text in texts], bool)
    return Stamps(np.where(unreadable[codes], NONE, stamps.days), seconds[codes], offsets[codes]).tidy()


@dataclass(frozen=True)
class _TextDates:
    """The distinct `texts` of a column; `codes` and `rows` lead back to where each stands."""

    texts: pa.Array
    codes: Integers
    rows: Integers
    notes: Notes

    def read(self, date_format: str | None) -> Stamps:
        if date_format:
            return self._formatted(date_format)
        stamps = self._iso() or self._spelled()
        if (stamps.days == NONE).any():
            stamps = self._with_counts(stamps)
            self._check_daily(stamps)
        return stamps

    def _row(self, text: str) -> int:
        code = int(np.argmax(pc.starts_with(self.texts, text).to_numpy(zero_copy_only=False)))
        return int(self.rows[np.argmax(self.codes == code)])

    def _iso(self) -> Stamps | None:
        """The quick way, for a column that is all like 2024-01-31, or all that with a time."""
        first = self.texts[0].as_py() if len(self.texts) else ""
        if not re.match(r"\d{4}-\d\d-\d\d", first):
            return None
        try:
            if len(first) == 10:
                return _stored(pc.cast(self.texts, pa.date32()))
            stamps = _stored(pc.cast(self.texts, pa.timestamp("us")))
        except pa.ArrowInvalid:
            return None
        return stamps if pc.min(pc.utf8_length(self.texts)).as_py() > 10 else None

    def _split(self) -> tuple[Integers, list[str], Stamps | None]:
        """A code for each text's date part, those parts, and the times (with NONE days where unreadable)."""
        if not pc.any(pc.match_substring(self.texts, ":")).as_py():
            return np.arange(len(self.texts)), self.texts.to_pylist(), None
        parts = pa.chunked_array([pc.extract_regex(self.texts, date_text.DATE_AND_CLOCK)])
        date_codes, dates = Column(pc.struct_field(parts, "date")).distinct()
        clock_codes, clocks = Column(pc.struct_field(parts, "clock")).distinct()
        seconds, offsets = _clocks(clocks.to_pylist())
        unreadable = (seconds == NONE) & pc.not_equal(clocks, "").to_numpy(zero_copy_only=False)
        return (
            date_codes,
            dates.to_pylist(),
            Stamps(np.where(unreadable, NONE, 0), seconds, offsets).take(clock_codes),
        )

    def _spelled(self) -> Stamps:
        codes, dates, times = self._split()
        readings = np.array([date_text.readings(text) for text in dates], np.int64).reshape(-1, 3)
        days = readings[:, self._order(dates, readings)]
        return _combine(days[codes], times)

    def _order(self, dates: list[str], readings: Integers) -> int:
        """Day first or month first, if the column proves it."""
        valid = readings != NONE
        open_to_order = readings.min(axis=1, initial=2**62) != readings.max(axis=1, initial=NONE)
        if not open_to_order.any():
            return _DAY_FIRST
        # For each order, the dates that can be read only that way.
        only = [valid[:, order] & ~valid[:, 1 - order] for order in (_DAY_FIRST, _MONTH_FIRST)]
        counts = [int(flags.sum()) for flags in only]
        order = int(np.argmax(counts))
        differ = valid[:, _DAY_FIRST] & valid[:, _MONTH_FIRST]
        differ &= readings[:, _DAY_FIRST] != readings[:, _MONTH_FIRST]
        example = dates[int(np.argmax(differ if differ.any() else open_to_order))]
        if _may_be_year_first(readings[open_to_order], order, example):
            raise self._ambiguous(example, "may have its year first or last", "%y{0}%m{0}%d", "%d{0}%m{0}%y")
        if counts[1 - order] * 10 > counts[order]:
            one, other = (dates[int(flags.argmax())] for flags in only)
            raise Fault(
                f"the dates mix day first ({quote(one)}, row {self._row(one)}) with month first "
                f"({quote(other)}). Write them all one way, or set `date_format` to the right one.",
                self._row(other),
            )
        # One mistyped date among many is no proof.
        if differ.any() and (not counts[order] or counts[order] * 20 < differ.sum()):
            if "." not in example or counts[_MONTH_FIRST]:
                raise self._ambiguous(example, "may be day first or month first", *_FORMATS)
            self.notes.add("assumed", f"read {quote(example)} as day first. If not, set `date_format`.")
        if not differ.any():
            self._check_not_half_converted(dates, only[order])
        if counts[order] or differ.any():
            self.notes.layout.forms.setdefault("date_format", _format_of(example, _FORMATS[order]))
        return order

    def _ambiguous(self, example: str, doubt: str, *formats: str) -> Fault:
        options = " or ".join(f'"{_format_of(example, each)}"' for each in formats)
        return Fault(
            f"the date {quote(example)} {doubt}, and the other dates do not say which. "
            f"Set `date_format` to {options}.",
            self._row(example),
        )

    def _check_not_half_converted(self, dates: list[str], proven: Flags) -> None:
        """Refuse what a spreadsheet of the other locale leaves: some dates swapped, and the rest as text."""
        converted = [text for text in dates if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
        days = [int(text[8:]) for text in converted]
        if proven.any() and days and max(days) <= 12 and any(text[5:7] != text[8:] for text in converted):
            text = dates[int(proven.argmax())]
            raise Fault(
                f"the date {quote(text)} is text while {quote(converted[0])} is not: a spreadsheet may have "
                "swapped day and month wherever it could. Export the file again, or, if the dates are right, "
                "set `date_format` to that of the text.",
                self._row(text),
            )

    def _with_counts(self, stamps: Stamps) -> Stamps:
        """Spreadsheet day numbers, or Unix time from seconds to nanoseconds, if most of the column is."""
        counted = pc.match_substring_regex(self.texts, _COUNT).to_numpy(zero_copy_only=False)
        if counted.sum() <= (stamps.days != NONE).sum():
            return stamps
        texts = self.texts.filter(counted)
        values = pc.cast(pc.replace_substring(texts, ",", "."), pa.float64()).to_numpy()
        is_serial = values < 1e5
        per_second = 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], values)
        moments = np.where(is_serial, (values - _SERIAL_1970) * DAY + 0.5, values / per_second)
        days, seconds, offsets = (np.full(len(counted), NONE) for _ in range(3))
        days[counted], seconds[counted] = np.divmod(np.floor(moments).astype(np.int64), DAY)
        offsets[counted] = np.where(is_serial, NONE, 0)
        first = np.datetime64(int(days[counted][0]), "D")
        meaning = "spreadsheet day numbers" if is_serial[0] else "time since 1970, UTC"
        self.notes.add("assumed", f"read the dates as {meaning}: {texts[0].as_py()} is {first}.")
        return Stamps(days, seconds, offsets)

    def _check_daily(self, stamps: Stamps) -> None:
        unread = self.texts.filter(stamps.days == NONE)[:2000].to_pylist()
        periods = [text for text in unread if date_text.lacks_day(text)]
        if len(periods) > (stamps.days != NONE).sum():
            raise Fault(
                f"the date {quote(periods[0])} has no day, so the data is not daily. Export daily data.",
                self._row(periods[0]),
            )

    def _formatted(self, date_format: str) -> Stamps:
        if re.search("%[HI]", date_format):
            found = [_strptime(text, date_format) for text in self.texts.to_pylist()]
            return Stamps(*np.array(found, np.int64).reshape(-1, 3).T)
        codes, dates, times = self._split()
        return _combine(np.array([_strptime(text, date_format)[0] for text in dates], np.int64)[codes], times)


def _format_of(example: str, pattern: str) -> str:
    """A `date_format` with the example's own mark, and its length of year."""
    mark = re.findall(r"\d(\D+)\d", example)[0]
    return pattern.format(mark, "%Y" if re.search(r"\d{4}", example) else "%y")


def _combine(days: Integers, times: Stamps | None) -> Stamps:
    if times is None:
        return Stamps(days)
    return Stamps(np.where(times.days == NONE, NONE, days), times.seconds, times.offsets)


def _may_be_year_first(readings: Integers, order: int, example: str) -> bool:
    """Whether dates like 24/01/15 read more often with the year first, or then lie closer together."""
    first, last = (days[days != NONE] for days in (readings[:, _YEAR_FIRST], readings[:, order]))
    if len(first) != len(last):
        return len(first) > len(last) and len(first) > 0.9 * len(readings)
    return bool(np.ptp(first) < np.ptp(last) or (np.ptp(first) == np.ptp(last) and "-" in example))


@lru_cache(maxsize=131_072)
def _strptime(text: str, date_format: str) -> tuple[int, int, int]:
    """The day, the seconds into it, and the offset from UTC."""
    try:
        found = datetime.strptime(text, date_format)
        if "%y" in date_format and found.year >= 2000 + date_text.PIVOT:
            found = found.replace(year=found.year - 100)
    except ValueError:
        # A workbook's date cells arrive in ISO form, whatever the format of those typed as text.
        if not re.match(r"\d{4}-\d\d-\d\d", text) or date_format.startswith("%Y-%d"):
            return NONE, NONE, NONE
        try:
            found = datetime.fromisoformat(text)
        except ValueError:
            return NONE, NONE, NONE
    offset = found.utcoffset()
    seconds = found.hour * 3600 + found.minute * 60 + found.second
    return found.toordinal() - EPOCH, seconds, NONE if offset is None else int(offset.total_seconds())
