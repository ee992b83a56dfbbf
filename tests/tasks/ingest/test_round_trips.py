"""Generated tables, saved in generated ways, come back bit for bit or are refused with an option's name."""

import csv
import gzip
import io
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.errors import DataError
from tests.support.folder import Folder, sound, workbook

NAMES = st.sampled_from(
    ["NA", "0700", "BRK.B", "Société Générale", "a, b", 'the "x"', "x;y", "1E5", "TRUE", "^N225"]
)
DAYS = st.dates(date(1990, 1, 1), date(2024, 6, 30))
AMOUNTS = st.one_of(
    st.floats(-1e12, 1e12, allow_subnormal=False).filter(lambda value: value == 0 or abs(value) > 1e-9),
    st.decimals(-5000, 5000, places=3).map(float),
    st.integers(-5_000_000, 5_000_000).map(float),
)
OPTIONAL = st.none() | AMOUNTS


@dataclass
class Saving:
    container: str
    separator: str
    encoding: str
    line_end: str
    quoting: int
    date_format: str
    decimal: str
    grouping: str
    negative: str
    title: bool
    footer: bool
    reverse: bool

    def cell(self, value):
        if isinstance(value, date):
            return value.strftime(self.date_format)
        if not isinstance(value, float):
            return value or ""
        grouping = ",."[self.decimal == ","] if self.grouping == "other" else self.grouping
        digits = f"{Decimal(repr(abs(value))):,f}".removesuffix(".0")
        digits = digits.translate({ord(","): grouping, ord("."): self.decimal})
        return self.negative.format(digits) if value < 0 else digits

    def save(self, header, rows):
        if self.container == "parquet":
            return pd.DataFrame(rows, columns=header).to_parquet()
        table = [[*row][:: -1 if self.reverse else 1] for row in [header, *rows]]
        table = (
            [["Export of the risk desk"], []] * self.title + table + [[], ["Source: made up"]] * self.footer
        )
        if self.container == "xlsx":
            # The writer rounds a stored number to 16 digits, so longer ones are typed.
            return workbook(Data=[[self.cell(v) if len(str(v)) > 15 else v for v in row] for row in table])
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter=self.separator, lineterminator=self.line_end, quoting=self.quoting
        )
        writer.writerows([map(self.cell, row) for row in table])
        content = text.getvalue().encode(self.encoding)
        return gzip.compress(content) if self.container == "gzip" else content


SAVINGS = st.builds(
    Saving,
    st.sampled_from(["text", "text", "text", "gzip", "xlsx", "parquet"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y"]),
    st.sampled_from(".,"),
    st.sampled_from(["", "other", "\u00a0", "'"]),
    st.sampled_from(["-{}", "({})", "{}-"]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
many = settings(max_examples=60)


def assert_round_trip(factory, kind, saving, header, rows, expected=None, columns=None):
    folder, content = Folder(factory.mktemp(kind)), saving.save(header, rows)
    # The one convention that is not asked about: among commas, a point is decimal.
    is_conventional = (saving.separator, saving.decimal, saving.grouping) == (",", ",", "other")
    options = {"decimal": ","} if is_conventional else {}
    try:
        table = (
            folder.read(kind, content, **options) if kind != "prices" else folder.prices(content, **options)
        )
    except DataError as error:
        assert "`decimal`" in str(error) or "`date_format`" in str(error)
        options = {"decimal": saving.decimal, "date_format": saving.date_format}
        table = (
            folder.read(kind, content, **options) if kind != "prices" else folder.prices(content, **options)
        )
    wanted = [tuple(str(v) if isinstance(v, date) else v for v in row) for row in expected or rows]
    assert sorted(sound(table, *(columns or header)), key=lambda row: str(row[:2])) == sorted(
        wanted, key=lambda row: str(row[:2])
    )


def tables(*columns):
    return st.lists(st.tuples(*columns), min_size=1, max_size=8)


@many
@given(SAVINGS, tables(DAYS, NAMES, AMOUNTS))
def test_long_prices(tmp_path_factory, saving, rows):
    assert_round_trip(tmp_path_factory, "prices", saving, ["date", "instrument", "price"], rows)


@many
@given(SAVINGS, st.lists(NAMES, min_size=2, max_size=2, unique=True), tables(DAYS, AMOUNTS, OPTIONAL))
def test_wide_prices(tmp_path_factory, saving, names, rows):
    long = [
        (day, name, v)
        for day, *values in rows
        for name, v in zip(names, values, strict=True)
        if v is not None
    ]
    assert_round_trip(
        tmp_path_factory, "prices", saving, ["Date", *names], rows, long, ["date", "instrument", "price"]
    )


@many
@given(SAVINGS, tables(DAYS, NAMES, NAMES, AMOUNTS, st.booleans()))
def test_positions(tmp_path_factory, saving, rows):
    rows = [(*row[:3], *((row[3], None) if row[4] else (None, row[3]))) for row in rows]
    assert_round_trip(
        tmp_path_factory, "positions", saving, ["date", "book", "instrument", "quantity", "value"], rows
    )


@many
@given(SAVINGS, tables(DAYS, NAMES, AMOUNTS, OPTIONAL))
def test_pnl(tmp_path_factory, saving, rows):
    assert_round_trip(tmp_path_factory, "pnl", saving, ["date", "book", "reported", "fees"], rows)


@many
@given(SAVINGS, tables(NAMES, st.sampled_from(["GBp", "USD", None]), OPTIONAL, st.none() | NAMES))
def test_instruments(tmp_path_factory, saving, rows):
    assert_round_trip(
        tmp_path_factory, "instruments", saving, ["instrument", "currency", "multiplier", "proxy"], rows
    )


@many
@given(SAVINGS, tables(DAYS, NAMES, st.sampled_from(["accept", "split"]), OPTIONAL, NAMES))
def test_overrides(tmp_path_factory, saving, rows):
    assert_round_trip(
        tmp_path_factory, "overrides", saving, ["date", "instrument", "action", "value", "reason"], rows
    )
