"""What the text of one date, or of one time of day, can mean."""

import re
from datetime import date
from functools import lru_cache

from tasks.ingest.cells.vocabulary import fold

# Days, seconds and offsets are whole numbers; this stands for none, and is NumPy's NaT.
NONE = -(2**63)
DAY = 86_400
EPOCH = date(1970, 1, 1).toordinal()
FIRST_YEAR = 1800
LAST_YEAR = 2199
# Two-digit years from here on are of the 1900s.
PIVOT = 50

_MONTH_NAMES = [
    "january januar janner janvier enero gennaio janeiro januari styczen stycznia января",
    "february februar fevrier febrero febbraio fevereiro februari luty lutego февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec marca марта",
    "april avril abril aprile kwiecien kwietnia апреля",
    "may mai mayo maggio maio mei maj maja мая",
    "june juni juin junio giugno junho czerwiec czerwca июня",
    "july juli juillet julio luglio julho lipiec lipca июля",
    "august aout agosto augustus augusti sierpien sierpnia августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika октября",
    "november novembre noviembre novembro listopad listopada ноября",
    "december dezember decembre diciembre dicembre dezembro grudzien grudnia декабря",
]
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag "
    "samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves "
    "viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato domenica maandag dinsdag "
    "woensdag donderdag vrijdag zaterdag zondag"
)
# Each name, and each short form of it. "jui" begins both juin and juillet.
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLERS = {name[:length] for name in _WEEKDAY_NAMES.split() for length in range(2, len(name) + 1)}
_FILLERS |= {"de", "of", "st", "nd", "rd", "th", "er", "r", "年", "月", "日", "년", "월", "일"}
_YEAR_BEFORE_ERA = {"S": 1925, "昭和": 1925, "H": 1988, "平成": 1988, "R": 2018, "令和": 2018}
_ERA_DATE = re.compile(r"([SHR]|昭和|平成|令和) ?([0-9]{1,2}|元)[./年-]([0-9]{1,2})[./月-]([0-9]{1,2})日?")
# Seconds, milliseconds or microseconds since 1970, from 2001 to 2039.
_UNIX_TIME = re.compile(r"(1\d|2[01])\d{8}(\d{3}){0,2}")
_TOKENS = re.compile(r"[0-9]+|[^\W\d_]+")
_DATE_CHARACTERS = re.compile(r"\w[\w\s./,'-]{0,45}")
_NO_DAY = re.compile(
    r"(18|19|20)\d\d([-/. ]?(m?(0?[1-9]|1[0-2])|q[1-4]|w\d\d))?|(\d\d?|q[1-4])[-/. ](19|20)\d\d"
)
# Hours ahead of UTC.
_ZONES = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"est": -5, "edt": -4, "cdt": -5, "pst": -8, "pdt": -7, "jst": 9, "hkt": 8, "sgt": 8},
}
_CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*"
    r"(?:(?P<half>[ap])\.?m\.?|uhr)?\s*(?P<zone>[a-z]{1,4})?\s*"
    r"(?:(?P<sign>[-+])(?P<hours_off>\d\d?):?(?P<minutes_off>\d\d)?)?"
)
# For Arrow: a date, then a time of day.
DATE_AND_CLOCK = r"^(?P<date>.*?)(?:(?:,?\s+|T)(?P<clock>[0-9][0-9]?:[0-9][0-9].*))?$"

# Days since 1970 if read day first, month first, and year first.
Readings = tuple[int, int, int]
_UNREADABLE = (NONE, NONE, NONE)


def _day(year: str, month: int | str, day: str) -> int:
    if len(year) not in (2, 4) or len(day) > 2:
        return NONE
    number = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= PIVOT else 2000)
    try:
        found = date(number, int(month), int(day))
    except (ValueError, OverflowError):
        return NONE
    return found.toordinal() - EPOCH if FIRST_YEAR <= number <= LAST_YEAR else NONE


def _parts(text: str) -> tuple[list[str], int | None] | None:
    """The numbers in the text and its month by name; None if it has any other word."""
    if not _DATE_CHARACTERS.fullmatch(text):
        return None
    numbers = []
    month = None
    for token in _TOKENS.findall(fold(text)):
        if token.isascii() and token.isdigit():
            numbers.append(token)
        elif token in _MONTHS:
            month = _MONTHS[token]  # The last one: "mar" is also a Tuesday.
        elif token not in _FILLERS:
            return None
    return numbers, month


def _without_era(text: str) -> str:
    """The date with a Western year. Japan counts from each emperor's first: R6.3.1 is 2024.3.1."""
    found = _ERA_DATE.fullmatch(text)
    if not found:
        return text
    year = _YEAR_BEFORE_ERA[found[1]] + (1 if found[2] == "元" else int(found[2]))
    return f"{year}.{found[3]}.{found[4]}"


@lru_cache(maxsize=131_072)
def readings(text: str) -> Readings:
    parts = _parts(_without_era(text))
    if parts is None:
        return _UNREADABLE
    numbers, month = parts
    if month and len(numbers) == 2:
        first, last = numbers
        day = _day(first, month, last) if len(first) == 4 else _day(last, month, first)
    elif len(numbers) == 1 and len(text) == len(numbers[0]) == 8:
        day = _day(text[:4], text[4:6], text[6:])
    elif len(numbers) == 3 and len(numbers[0]) == 4:
        day = _day(*numbers)
    elif len(numbers) == 3:
        first, middle, last = numbers
        return _day(last, middle, first), _day(last, first, middle), _day(first, middle, last)
    else:
        return _UNREADABLE
    return day, day, day


@lru_cache(maxsize=131_072)
def clock(text: str) -> tuple[int, int]:
    """Seconds since midnight (NONE if unreadable), and the offset from UTC (NONE if there is none)."""
    found = _CLOCK.fullmatch(text.lower())
    if not found or (found["zone"] and found["zone"] not in _ZONES):
        return NONE, NONE
    hour = int(found["hour"])
    minute = int(found["minute"])
    second = int(found["second"] or 0)
    if hour > (12 if found["half"] else 23) or minute > 59 or second > 59:
        return NONE, NONE
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    return hour * 3600 + minute * 60 + second, _offset(found)


def _offset(time: re.Match[str]) -> int:
    if time["sign"]:
        seconds = int(time["hours_off"]) * 3600 + int(time["minutes_off"] or 0) * 60
        return -seconds if time["sign"] == "-" else seconds
    return _ZONES[time["zone"]] * 3600 if time["zone"] else NONE


def without_clock(text: str) -> str:
    found = re.match(DATE_AND_CLOCK, text) if ":" in text else None
    return found["date"] if found else text


def is_date(text: str) -> bool:
    return readings(without_clock(text)) != _UNREADABLE


def is_unix_time(text: str) -> bool:
    return _UNIX_TIME.fullmatch(text) is not None


def lacks_day(text: str) -> bool:
    """Whether it is a month, a quarter, a week or a year."""
    parts = _parts(text)
    return bool(_NO_DAY.fullmatch(text.lower()) or (parts and parts[1] and len(parts[0]) == 1))


def resembles_date(text: str) -> bool:
    """Whether it is a date, even a mistyped or truncated one, as opposed to a label or a remark."""
    parts = _parts(text)
    return bool(parts and (parts[0] or parts[1])) or re.match(r"\d{1,4}[-/.]\w", text) is not None
