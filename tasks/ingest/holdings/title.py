"""The date and the book of holdings that have no column for them: from the title, or the file's name."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from tasks.ingest.cells.date_text import EPOCH, NONE, readings
from tasks.ingest.cells.vocabulary import fold
from tasks.ingest.faults import Fault, quote
from tasks.ingest.origins import Origin

_MONTH = r"[^\W\d_]{3,10}"
_DATE = re.compile(
    r"(?=(?<!\d)("
    r"\d{4}[-/._年]\d\d?[-/._月]\d\d?日?|\d\d?[-/._]\d\d?[-/._](?:\d{4}|\d\d)|(?:19|20)\d{6}"
    rf"|\d\d?(?:st|nd|rd|th)?[-/._ ]{{0,2}}{_MONTH}[-/.,_ ]{{0,2}}(?:\d{{4}}|\d\d(?![,:]))"
    rf"|(?<![^\W\d_]){_MONTH}[-/._ ]{{1,2}}\d\d?(?:st|nd|rd|th)?[-/.,_ ]{{1,3}}\d{{4}}"
    r")(?!\d))"
)
_AS_OF = re.compile(r"\bas[ -]?(of|at)\b|holdings|positions|valuation|stichtag|bestand|\b(stand|per|au|al)\b")
_OF_THE_FILE = re.compile(r"date|datum|fecha|download|export|generated|created|period|^\W*$")
_OF_SOMETHING_ELSE = re.compile(r"incept|launch|matur|auflage|dividend|since")
# What a browser or a broker adds to a name: a copy's number, and a time of day after the date.
_COPY = re.compile(r"\s*\(\d+\)$")
_TIME = re.compile(r"^[-_ T.]?\d\d[-_.:h]?\d\d([-_.:]?\d\d)?(?!\d)")


class _Mention(NamedTuple):
    """A date in a line of text."""

    label: str  # the words before it
    text: str
    days: frozenset[int]  # since 1970; two, if day and month may be either way round
    place: str


def snapshot_date(
    title: Sequence[Sequence[str]], footer: Sequence[Sequence[str]], stem: str, date_format: str | None
) -> tuple[date, str] | None:
    """The date and where it stands. "As of" is best, since a file may be saved days after it."""
    above = _last_of_each_row(title, "title", date_format)
    below = _last_of_each_row(footer, "last lines", date_format)
    in_name = list(_mentions(stem, "name", date_format))[-1:]
    as_of = [each for each in above if _AS_OF.search(each.label)]
    of_the_file = [each for each in above + below if _OF_THE_FILE.search(each.label)]
    agree = len({each.days for each in of_the_file}) == 1
    found = as_of or in_name or (of_the_file if agree else [])
    if not found:
        return None
    return _settled(found[0], [*in_name, *of_the_file]), found[0].place


def _last_of_each_row(rows: Sequence[Sequence[str]], place: str, date_format: str | None) -> list[_Mention]:
    """The last date in each row, unless it is in running text or is of something else."""
    last = [each for cells in rows for each in list(_mentions(" ".join(cells), place, date_format))[-1:]]
    return [each for each in last if len(each.label) < 100 and not _OF_SOMETHING_ELSE.search(each.label)]


def _settled(mention: _Mention, others: Sequence[_Mention]) -> date:
    """The day that is meant. Another mention of it can show which way round its day and month are."""
    days = mention.days
    for other in others:
        days = days & other.days or days
    if len(days) > 1:
        mark = re.findall(r"\D", mention.text)[0]
        year = "%Y" if re.search(r"\d{4}", mention.text) else "%y"
        raise Fault(
            f"the date {quote(mention.text)} in its {mention.place} may be day first or month first. Set "
            f'`date_format` to "%d{mark}%m{mark}{year}" or "%m{mark}%d{mark}{year}".'
        )
    return date.fromordinal(min(days) + EPOCH)


def book_in_name(origin: Origin) -> str:
    """The file's name without its date, so that each day's file is of the same book; or else its folder's."""
    return without_date(origin.stem) or origin.folder_name


def without_date(name: str) -> str:
    """What the names of each day's file have in common."""
    name = _COPY.sub("", name)
    for mention in _mentions(name, "name", None):
        before, _, after = name.partition(mention.text)
        name = f"{before.rstrip(' _-.')} {_TIME.sub('', after).lstrip(' _-.')}"
    return name.strip(" _-.")


def _mentions(text: str, place: str, date_format: str | None) -> Iterator[_Mention]:
    end = 0
    for found in _DATE.finditer(text):
        if found.start() >= end and (days := _days(found[1], date_format)):
            end = found.end(1)
            yield _Mention(fold(text[: found.start()]), found[1], days, place)


def _days(text: str, date_format: str | None) -> frozenset[int]:
    try:
        return frozenset({datetime.strptime(text, date_format or "").toordinal() - EPOCH})
    except ValueError:
        day_first, month_first, _ = readings(text.replace("_", "-"))
    is_dotted = "." in text and day_first != NONE
    return frozenset({day_first} if is_dotted else {day_first, month_first}) - {NONE}
