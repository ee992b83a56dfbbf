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
_OF_THE_FILE = re.compile(r"date|datum|fecha|download|export|generated|created|^\W*$")
_OF_SOMETHING_ELSE = re.compile(r"incept|launch|matur|auflage|dividend|since")
# What a browser or a broker adds to a name: a copy's number, and a time of day after the date.
_COPY = re.compile(r"\s*\(\d+\)$")
_TIME = re.compile(r"^[-_ T.]?\d\d[-_.:h]?\d\d([-_.:]?\d\d)?(?!\d)")


class _Mention(NamedTuple):
    label: str  # the words before it
    text: str
    days: frozenset[int]  # since 1970; two, if day and month may be either way round
    place: str


def snapshot_date(
    title: Sequence[Sequence[str]], footer: Sequence[Sequence[str]], stem: str, date_format: str | None
) -> tuple[date, str] | None:
    """The date and where it stands. "As of" is best, since a file may be saved days after it."""
    above, below = (
        [
            each
            for cells in rows
            for each in list(_mentions(" ".join(cells), place, date_format))[-1:]
            if len(each.label) < 100 and not _OF_SOMETHING_ELSE.search(each.label)
        ]
        for rows, place in ((title, "title"), (footer, "last lines"))
    )
    named = list(_mentions(stem, "name", date_format))[-1:]
    as_of = [each for each in above if _AS_OF.search(each.label)]
    others = [each for each in above + below if _OF_THE_FILE.search(each.label)]
    found = as_of or named or (others if len({each.days for each in others}) == 1 else [])
    if not found:
        return None
    days = found[0].days
    for other in (*named, *others):
        days = days & other.days or days
    if len(days) > 1:
        mark = re.findall(r"\D", found[0].text)[0]
        year = "%Y" if re.search(r"\d{4}", found[0].text) else "%y"
        raise Fault(
            f"the date {quote(found[0].text)} in its {found[0].place} may be day first or month first. Set "
            f'`date_format` to "%d{mark}%m{mark}{year}" or "%m{mark}%d{mark}{year}".'
        )
    return date.fromordinal(min(days) + EPOCH), found[0].place


def book_in_name(origin: Origin) -> str:
    """The file's name without its date, so that each day's file is of the same book; or else its folder's."""
    name = _COPY.sub("", origin.stem)
    for mention in _mentions(name, "name", None):
        before, _, after = name.partition(mention.text)
        name = f"{before.rstrip(' _-.')} {_TIME.sub('', after).lstrip(' _-.')}"
    return name.strip(" _-.") or origin.folder_name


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
