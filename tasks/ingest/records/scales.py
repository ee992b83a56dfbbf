"""Refuses amounts that their file says are in thousands or millions, until the option `scale` is given."""

import re
from collections.abc import Mapping, Sequence

from tasks.ingest.cells.numbers import is_number
from tasks.ingest.cells.vocabulary import CURRENCY_CODES, fold
from tasks.ingest.faults import Fault, listing, quote
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.records.layout import RecordLayout
from tasks.ingest.remedies import remedy
from tasks.inputs.columns import Holds, Schema
from tasks.settings.sources import Source

_MONEY = rf"(?:{CURRENCY_CODES.lower()}|euros?|[$€£¥])"


def _unit(words: str, letters: str, zeros: str, signs: str) -> re.Pattern[str]:
    """A unit's spellings. A mere letter counts beside a currency, or at the end of a title."""
    spelt = (
        rf"{_MONEY}?(?:{words}){_MONEY}?|{_MONEY} ?[{letters}]|[{letters}] ?{_MONEY}|"
        rf"(?<=[ (\[])[{letters[0]}](?=[)\]]?$)"
    )
    figure = rf"(?<![\d.,])(?:1[,.' ]?)?{zeros}(?![\d.,]*\d)"
    return re.compile(rf"(?<![a-z])(?:{spelt})(?![a-z])|{figure}|{signs}")


# The larger come first, since their figures and signs contain those of the smaller.
_UNITS = {
    10**9: _unit("billions?|bn|bln|mrd|mld|milliard(?:s|en)?", "b", "(?:000[,.' ]?){2}000", "十[亿億]"),
    10**8: re.compile("[亿億]"),
    10**7: re.compile(r"\bcrores?\b"),
    10**6: _unit("million(?:s|en)?|millones|milioni|mn|mm|mio|mln|mill?", "m", "000[,.' ]?000", "百万"),
    10**5: re.compile(r"\bla(?:kh|c)s?\b"),
    10**4: re.compile("[万萬]"),
    10**3: _unit("thousands?|thous|ths|tsd|tausend|milliers|miles|migliaia", "kt", "000", "千|тыс"),
}
# In a line of text, a figure or a "million" alone is a fact of the fund, and no unit of the table.
_SAYS_A_UNIT = re.compile(rf"\b(?:in|en) (?:\S+ ?){{1,2}}|[(\[][^)\]]*|{_MONEY} ?['’]?000s?\b")
_LONGEST_LINE = 120  # Small print is longer.
_HAS_FIGURE = re.compile(r"[2-9]|1(?![,.' ]?000)")


def check_scales(
    sheet: Sheet, layout: RecordLayout, schema: Schema, source: Source, around: Sequence[list[str]]
) -> None:
    """Each column of amounts must be in ones, or have its `scale`. `around` are more rows of text."""
    known = [column.name for column in schema.columns if column.holds in (Holds.NUMBER, Holds.MONEY)]
    amounts = {name: at for name, at in layout.found.items() if name in known}
    if unknown := [name for name in source.scale if name not in amounts]:
        raise Fault(
            f"`scale` has the key {quote(unknown[0])}, but the amounts that are read are "
            f"{listing(amounts) or 'none'}."
        )
    stated = {
        name: found
        for name, at in amounts.items()
        if name not in source.scale and (found := _stated_unit(sheet, layout, at, around))
    }
    if stated:
        raise _refusal(stated, source, sheet.rows[layout.at])


def _stated_unit(
    sheet: Sheet, layout: RecordLayout, column: int, around: Sequence[list[str]]
) -> tuple[str, int] | None:
    """A column's unit, after the text that gives it: its title, a cell next to that, or a line."""
    beside = [
        row[column] for row in _wordy(sheet.head[max(layout.at - 1, 0) : layout.at + 2]) if row[column:]
    ]
    lines = [" ".join(filter(None, row)) for row in _wordy([*sheet.head[: layout.at], *around])]
    brief = [line.lower() for line in lines if len(line) <= _LONGEST_LINE]
    phrases = [phrase for line in brief for phrase in _SAYS_A_UNIT.findall(line)]
    others = [
        text
        for text in (*beside, *phrases)
        if not _HAS_FIGURE.search(text) and re.search(r"[^\d\s.,-]", text)
    ]
    for text in (layout.header[column], *others):
        spaced = fold(re.sub(r"_|(?<=[a-z]{2})(?=[A-Z])", " ", text))
        for factor, unit in _UNITS.items():
            if unit.search(spaced):
                return text, factor
    return None


def _wordy(rows: Sequence[list[str]]) -> list[list[str]]:
    return [row for row in rows if not any(map(is_number, row))]


def _refusal(stated: Mapping[str, tuple[str, int]], source: Source, row: int) -> Fault:
    factors = {name: factor for name, (_, factor) in stated.items()}
    text, factor = next(iter(stated.values()))
    only_value = ""
    if factors.keys() == {"quantity", "value"}:
        only_value = remedy(source, "only the value must", scale=factors | {"quantity": 1})
    return Fault(
        f"{quote(text)} seems to say that the {' and the '.join(stated)} must be multiplied by {factor:,}."
        + remedy(source, "so", scale=factors)
        + only_value
        + remedy(source, "the figures are right as they stand", scale=dict.fromkeys(factors, 1)),
        row,
    )
