"""Works out which columns of a price table are whose prices."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from tasks.ingest.cells.date_text import NONE, clock
from tasks.ingest.cells.header import (
    absent_column,
    check_column_names,
    find_column,
    holds_dates,
    preferred,
    sample,
)
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.statements import term_in
from tasks.ingest.cells.vocabulary import ADJUSTED, CLOSE, DATE, INSTRUMENT, LEVEL, RETURN, TIME, VOLUME, key
from tasks.ingest.faults import Fault, NoTable, listing, quote
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.prices.header import FIELD_WORDS, PRICE_WORDS, Header, find_header
from tasks.ingest.prices.returns import AS_RETURNS
from tasks.ingest.prices.shapes import close_by_shape, counts_rows
from tasks.settings.sources import Source

_ROLES = ("date", "time", "instrument", "price", "close")
_ROW_COUNTERS = ("index", "id", "row", "no", "nr")
_BAR_WORDS = ("high", "highprice")
_TICKER = re.compile(r"[A-Z]{1,4}")
_SMALL_DECIMAL = re.compile(r"0[.,]\d+|\d\d?[.,](\d\d?|\d{4,})")
_CHOOSE = 'Set `columns` to { price = "..." } to choose.'


@dataclass(frozen=True)
class Series:
    """`name` is None where the rows, or else the file, name the instrument. `terms` are columns of them."""

    name: str | None
    price: int
    close: int
    terms: tuple[int, ...] = ()


@dataclass(frozen=True)
class ColumnGroup:
    """A column of dates and the prices beside it. `texts` may tell instruments apart, though not named so."""

    date: int
    time: int | None
    instrument: int | None
    series: list[Series]
    texts: list[int] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)


def price_layout(sheet: Sheet, source: Source) -> tuple[Header, list[ColumnGroup]]:
    header = find_header(sheet, source)
    check_column_names(source, _ROLES)
    return header, _Columns(sheet, header, source).groups()


class _Columns:
    def __init__(self, sheet: Sheet, header: Header, source: Source) -> None:
        self.sheet = sheet
        self.header = header
        self.source = source
        self.titles = header.titles
        self.keys = [key(title) for title in header.titles]
        self.row = sheet.rows[header.used[0]] if header.used else 0
        self.sample = partial(sample, sheet, header.start)
        self.chosen = {role: find_column(self.titles, name) for role, name in source.columns.items()}
        for role in (role for role, columns in self.chosen.items() if not columns):
            raise absent_column(source.columns[role], self.titles, self.row)
        ignored = {at for name in source.ignore for at in find_column(self.titles, name)}
        self.columns = [at for at in range(len(self.titles)) if at not in ignored]

    def groups(self) -> list[ColumnGroup]:
        """Side-by-side tables each have their own dates."""
        dates = [at for at in self.columns if at == self.header.date or self._holds_other_dates(at)]
        values = [at for at in self.columns if at not in dates]
        starts = [at for at in dates if self._starts_block(at, dates, values)]
        if len(starts) < 2:
            return [self._group(self._most_exact(dates), values)]
        ends = [*starts[1:], len(self.titles)]
        groups = [
            self._group(start, [at for at in values if start < at < end])
            for start, end in zip(starts, ends, strict=True)
        ]
        if sum(group.instrument is None and group.series[0].name is None for group in groups) > 1:
            raise Fault(
                "has tables side by side that name no instrument. Put each name above its table.", self.row
            )
        return groups

    def _most_exact(self, dates: list[int]) -> int:
        """A timestamp beside the date, of the same days, also shows whether a price is a close."""
        days = self.sample(self.header.date)
        for at in dates if "date" not in self.chosen and ":" not in "".join(days) else ():
            stamps = self.sample(at)
            is_timed = self.keys[at] in DATE and len(stamps) == len(days) and ":" in "".join(stamps)
            if is_timed and all(map(str.startswith, stamps, days)):
                return at
        return self.header.date

    def _holds_other_dates(self, at: int) -> bool:
        if self.keys[at] in FIELD_WORDS or any(at in columns for columns in self.chosen.values()):
            return False
        cells = self.sample(at)
        # A price of 20,240,102 must stay a price.
        return holds_dates(cells) and (self._is_named_date(at) or not cells[-1].isdigit())

    def _is_named_date(self, at: int) -> bool:
        words = [key(word) for word in re.split(r"[\W_]+", self.titles[at]) if word and not word.isdigit()]
        return not words or self.keys[at] in DATE or words[0] in DATE or "date" in words

    def _starts_block(self, at: int, dates: list[int], values: list[int]) -> bool:
        end = next((other for other in dates if other > at), len(self.titles))
        beside = [other for other in values if at < other < end and self.titles[other]]
        if not any(map(self._is_numeric, beside[:5])):
            return False
        # An expiry or settlement date in a table of fields starts nothing.
        same_name = self.keys[at].rstrip("0123456789") in (self.keys[self.header.date], "")
        return at == self.header.date or same_name or not PRICE_WORDS.intersection(self.keys)

    def _is_numeric(self, at: int) -> bool:
        cells = self.sample(at)
        if self.source.kind == "returns":
            cells = [cell.removesuffix("%").rstrip() for cell in cells]
        return any(map(is_number, cells)) or all(map(is_missing, cells))

    def _group(self, date: int, columns: list[int]) -> ColumnGroup:
        # CURR is also a ticker.
        terms = [
            at
            for at in columns
            if (term := term_in(self.titles[at]))
            and (term == "multiplier" or not any(map(is_number, self.sample(at))))
            and not any(at in chosen for chosen in self.chosen.values())
        ]
        group = self._prices(date, [at for at in columns if at not in terms])
        owners = self.header.owners
        series = [
            replace(each, terms=tuple(at for at in terms if not owners or owners[at] == each.name))
            for each in group.series
        ]
        return replace(group, series=series)

    def _prices(self, date: int, columns: list[int]) -> ColumnGroup:
        time = self._time(columns)
        columns = [at for at in columns if at != time]
        instrument = self._instrument(columns)
        columns = [at for at in columns if at != instrument]
        group = ColumnGroup(date, time, instrument, [])
        if self.header.owners:
            return replace(group, series=self._by_owner(self.header.owners, self.titles, columns))
        if series := self._fields(None, self.titles, columns):
            used = (series.price, series.close)
            others = [at for at in columns if at not in used and self.titles[at]]
            unknown = [at for at in others if self.keys[at] not in FIELD_WORDS]
            texts = [at for at in unknown if instrument is None and not self._is_numeric(at)]
            return replace(group, series=[series], texts=texts, unused=others)
        if instrument is None and (split := self._compound_titles(columns)):
            return replace(group, series=self._by_owner(*split, columns))
        if (close := self._close_by_shape(date, columns)) is not None:
            others = [at for at in columns if at != close and self.titles[at]]
            texts = [at for at in others if instrument is None and not self._is_numeric(at)]
            return replace(group, series=[Series(None, close, close)], texts=texts, unused=others)
        return self._by_title(group, columns)

    def _close_by_shape(self, date: int, columns: list[int]) -> int | None:
        """For headers in a language that is not known. Tickers, tenors and numbered names are instruments."""
        words = [
            at for at in columns if self.titles[at] and not re.search(r"\d|^[A-Z\W_]+$", self.titles[at])
        ]
        close = close_by_shape(self.sheet, self.header.start, date, words) if len(words) >= 4 else None
        return None if close is None or self.keys[close] in FIELD_WORDS else close

    def _time(self, columns: list[int]) -> int | None:
        if "time" in self.chosen:
            return next((at for at in self.chosen["time"] if at in columns), None)
        for at in columns:
            cells = self.sample(at) if self.keys[at] in TIME else []
            if cells and (any(clock(cell)[0] != NONE for cell in cells) or all(map(str.isdigit, cells))):
                return at
        return None

    def _instrument(self, columns: list[int]) -> int | None:
        if "instrument" in self.chosen:
            return next((at for at in self.chosen["instrument"] if at in columns), None)
        # TIC and RIC are tickers too: above prices they name an instrument, not a column of them.
        names = [
            at
            for at in columns
            if self.keys[at] in INSTRUMENT
            and not (
                _TICKER.fullmatch(self.titles[at])
                and re.fullmatch(r"\d+[.,]\d+", "".join(self.sample(at)[:1]))
            )
        ]
        found = preferred(self.titles, INSTRUMENT, names)
        if len(found) > 1:
            raise Fault(
                f"has the column {quote(self.titles[found[0]])} twice. Rename or remove one.", self.row
            )
        return found[0] if found else None

    def _fields(self, name: str | None, titles: Sequence[str], columns: list[int]) -> Series | None:
        """The adjusted close and the close among one instrument's columns."""
        chosen = {role: [at for at in found if at in columns] for role, found in self.chosen.items()}
        if self.source.kind == "returns" and not chosen.get("price"):
            chosen["price"] = preferred(titles, RETURN, columns)
        adjusted = chosen.get("price") or [at for at in columns if _is_adjusted(titles[at])]
        close = chosen.get("close") or [at for at in columns if key(titles[at]) in CLOSE]
        # In a full bar, the last trade is not the close, which the exchange fixes after it.
        if len(close) > 1 and any(key(titles[at]) in _BAR_WORDS for at in columns):
            but_last = [at for at in close if key(titles[at]) not in ("last", "lastprice")]
            close = but_last if but_last and "clos" in key(titles[but_last[0]]) else close
        if chosen.get("price") and not chosen.get("close") and not _is_adjusted(titles[adjusted[0]]):
            close = adjusted
        if name is None and not self.chosen and self._is_ticker_among_others(adjusted + close, columns):
            return None
        for found in (adjusted, close):
            if len(found) > 1:
                names = [titles[at] for at in found]
                remedy = _CHOOSE if len(set(names)) > 1 else "Rename them after their instruments."
                raise Fault(
                    f"has several columns that may be the price: {listing(names)}. {remedy}", self.row
                )
        return Series(name, (adjusted or close)[0], (close or adjusted)[0]) if adjusted or close else None

    def _is_ticker_among_others(self, found: list[int], columns: list[int]) -> bool:
        """PRC or LAST beside AAPL and MSFT, with no other field in sight."""
        others = [at for at in columns if self.titles[at] and self.keys[at] not in FIELD_WORDS]
        return (
            len(found) == 1
            and _TICKER.fullmatch(self.titles[found[0]]) is not None
            and sum(self.keys[at] in FIELD_WORDS for at in columns) == 1
            and not any(self.keys[at] in INSTRUMENT for at in range(len(self.keys)))
            and len(others) > 1
            and all(self._is_numeric(at) for at in others[:10])
        )

    def _by_owner(self, owners: Sequence[str], titles: Sequence[str], columns: list[int]) -> list[Series]:
        owned = defaultdict(list)
        for at in columns:
            if titles[at] and owners[at]:
                owned[owners[at]].append(at)
        series = []
        for owner, own in owned.items():
            found = self._fields(owner, titles, own)
            if found is None:
                raise self._no_close(own)
            series.append(found)
        if not series:
            raise self._no_close(columns)
        return series

    def _compound_titles(self, columns: list[int]) -> tuple[list[str], list[str]] | None:
        """AAPL.Close and AAPL.Volume, or Close_AAPL, as owners and fields."""
        owners = [""] * len(self.titles)
        fields = [""] * len(self.titles)
        for at in columns:
            owners[at], fields[at] = _split_title(self.titles[at])
        named = [owners[at] for at in columns if self.titles[at]]
        return (owners, fields) if all(named) and len(set(named)) < len(named) else None

    def _by_title(self, group: ColumnGroup, columns: list[int]) -> ColumnGroup:
        """No column is called a price: the one number of a long file, or a column for each instrument."""
        named = [at for at in columns if self.titles[at] and self.keys[at] not in _ROW_COUNTERS]
        named = [at for at in named if not counts_rows(self.sample(at))]
        named = named or [at for at in columns if self.titles[at]]
        fields = [at for at in named if self.keys[at] in FIELD_WORDS and not self._is_volatility(at)]
        # LOW is also a ticker.
        if all(_TICKER.fullmatch(self.titles[at]) for at in fields) and len(fields) * 2 <= len(named):
            fields = []
        rest = [at for at in named if at not in fields]
        numeric = [at for at in rest if self._is_numeric(at)]
        levels = [at for at in rest if self.keys[at] in LEVEL]
        is_alone = len(numeric) <= 1 or group.instrument is not None or bool(fields)
        if len(levels) == 1 and is_alone:
            price = levels[0]
        elif any(self.keys[at] not in VOLUME for at in fields) or not rest:
            raise self._no_close(columns)
        elif group.instrument is None:
            if not numeric and not self.header.date == 0 < len(rest) < len(self.titles):
                raise self._no_close(columns)
            series = [Series(self.titles[at], at, at) for at in rest]
            texts = [at for at in rest if at not in numeric] if len(numeric) == 1 else []
            unused = [at for at in columns if at not in rest and (self.titles[at] or self.sample(at))]
            return replace(group, series=series, texts=texts, unused=unused)
        elif len(numeric) == 1:
            price = numeric[0]
        else:
            raise self._no_close(columns)
        texts = [at for at in rest if at not in numeric and at != price and group.instrument is None]
        unused = [at for at in named if at != price]
        return replace(group, series=[Series(None, price, price)], texts=texts, unused=unused)

    def _is_volatility(self, at: int) -> bool:
        """Under "vol", small numbers with decimals are no volumes."""
        cells = self.sample(at) if self.keys[at] == "vol" else []
        return bool(cells) and 2 * sum(bool(_SMALL_DECIMAL.fullmatch(cell)) for cell in cells) > len(cells)

    def _no_close(self, columns: list[int]) -> Fault:
        names = [self.titles[at] for at in columns if self.titles[at]]
        if not names:
            return NoTable(
                "has dates but no named column of prices. Check the header and `separator`.", self.row
            )
        if set(RETURN).intersection(self.keys[at] for at in columns):
            return Fault(
                f"has returns, and no column that is clearly a closing price. {AS_RETURNS}", self.row
            )
        kind = Fault if any(map(self._is_numeric, columns)) else NoTable
        return kind(
            f"has no column that is clearly a closing price among {listing(names)}. {_CHOOSE}", self.row
        )


def _is_adjusted(title: str) -> bool:
    word = key(title)
    rest = re.sub("adj(usted)?", "", word)
    return word in ADJUSTED or (rest != word and rest in CLOSE)


def _split_title(title: str) -> tuple[str, str]:
    marks = [found.span() for found in re.finditer(r"[\s._:|-]+", title)]
    for start, end in marks:
        if key(title[end:]) in FIELD_WORDS:
            return title[:start], title[end:]
    for start, end in reversed(marks):
        if key(title[:start]) in FIELD_WORDS:
            return title[end:], title[:start]
    return "", ""
