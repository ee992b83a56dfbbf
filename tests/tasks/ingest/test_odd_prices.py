"""Price files that are not what they seem: returns, signed midpoints, foreign headers and early stamps."""

import bz2
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tasks.errors import DataError
from tasks.ingest import Source, read_prices
from tasks.settings.calendars import Calendar
from tests.support.folder import NOW, cells, notes, saved, sound
from tests.support.numbers import assert_close

DAYS = pd.DatetimeIndex(
    Calendar().days(np.datetime64("2024-03-01"), np.datetime64("2024-04-26")), name="date"
)
RETURNS = pd.DataFrame(np.random.default_rng(1).normal(0, 0.01, (len(DAYS), 4)).round(4), DAYS, list("ABCD"))
CLOSES = (40 * (1 + RETURNS).cumprod()).round(2)
EXPECTED = [(str(day.date()), price) for day, price in CLOSES["A"].items()]


def bars(order="OHLC"):
    close = CLOSES["A"]
    opening = close.shift().fillna(40) + 0.01
    fields = {
        "O": opening,
        "C": close,
        "H": np.maximum(opening, close) + 0.2,
        "L": np.minimum(opening, close) - 0.2,
    }
    return pd.DataFrame({name: fields[name].round(2) for name in order}).assign(
        V=np.arange(len(close)) * 977 + 10_000
    )


@pytest.mark.parametrize("order", ["OHLC", "OCHL", "COHL", "CHLO"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_a_close_is_told_by_its_shape_in_any_language(folder, order, newest_first):
    frame = bars(order).iloc[:: -1 if newest_first else 1]
    text = frame.to_csv(header=["एक", "दो", "तीन", "चार", "पाँच"], index_label="तारीख")
    assert sorted(sound(folder.prices(text), "date", "price")) == EXPECTED


def test_chinese_bars_are_one_instrument(folder):
    text = bars().to_csv(
        header=["开盘价", "最高价", "最低价", "收盘价", "成交量"], index_label="日期", date_format="%Y%m%d"
    )
    assert sound(folder.prices(text), "date", "price") == EXPECTED


@pytest.mark.parametrize("levels", [(41, 44, 37, 40), (40, 40.2, 40.4, 40.6)])
def test_four_instruments_whose_prices_never_cross_stay_four(folder, levels):
    frame = pd.DataFrame(
        {
            name: CLOSES["A"] - 40 + level
            for name, level in zip(["Gold", "Iron", "Lead", "Zinc"], levels, strict=True)
        }
    )
    assert folder.prices(frame.round(2).to_csv()).rows["instrument"].nunique() == 4


def test_bars_without_a_header(folder):
    frame = (
        bars()
        .set_axis(DAYS.as_unit("ms").astype(np.int64))
        .assign(end=lambda rows: rows.index + 86_399_999, trades=7)
    )
    assert sound(folder.prices(frame.to_csv(header=False)), "date", "price") == EXPECTED
    with pytest.raises(DataError, match="has no header"):
        folder.prices(frame[["C", "V", "trades"]].to_csv(header=False))


@pytest.mark.parametrize("options", [{}, {"header_row": 1}])
def test_merged_cells_name_the_field_of_each_instrument_under_them(folder, options):
    columns = {
        (field, name): CLOSES[name] + shift
        for field, shift in (("Close", 0), ("High", 1), ("Volume", 900))
        for name in "AB"
    }
    content = io.BytesIO()
    pd.DataFrame(columns).rename_axis(index="Date", columns=["Price", "Ticker"]).to_excel(content)
    assert openpyxl.load_workbook(content).active.merged_cells.ranges
    rows = folder.prices(content.getvalue(), **options).rows
    assert (
        rows.pivot(index="date", columns="instrument", values="price").to_numpy().tolist()
        == CLOSES[["A", "B"]].to_numpy().tolist()
    )


def test_a_column_that_counts_rows_is_no_instrument(folder):
    text = CLOSES[["A", "B"]].reset_index().rename(lambda row: row + 1).to_csv(index_label="Obs")
    assert set(folder.prices(text).rows["instrument"]) == {"A", "B"}


def test_a_minus_sign_in_prc_marks_a_midpoint(folder):
    signed = CLOSES["A"] * np.where(np.arange(len(DAYS)) % 3, 1, -1)
    text = pd.DataFrame({"PERMNO": 1, "TICKER": "A", "PRC": signed, "RET": RETURNS["A"]}).to_csv(
        date_format="%Y%m%d"
    )
    assert sound(folder.prices(text), "date", "price") == EXPECTED
    assert "midpoint" in notes(folder.prices(text), "assumed")
    assert folder.prices(text, kind="prices").rows["price"].min() < 0
    assert_close(
        folder.prices(text, kind="returns", unit="fraction").rows["price"].pct_change()[1:],
        RETURNS["A"],
        atol=1e-12,
    )


@pytest.mark.parametrize("calendar", ["XNYS", "weekdays", "24/7"])
@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT21:00:00.000000000Z", "%Y-%m-%d 22:00:00", "%Y-%m-%dT17:00:00-04:00"]
)
def test_daily_bars_that_are_stamped_at_their_start(folder, calendar, form):
    text = (
        bars()
        .set_axis(DAYS - pd.Timedelta(days=1))
        .to_csv(header=["open", "high", "low", "close", "volume"], date_format=form)
    )
    assert sound(folder.prices(text, calendar=calendar), "date", "price") == EXPECTED
    one_day = "\n".join([*text.splitlines()[:2], ""])
    assert sound(folder.prices(one_day, calendar=calendar, stamps="start"), "date", "price") == EXPECTED[:1]


def test_a_market_that_trades_from_sunday_keeps_its_days(folder):
    days = pd.bdate_range("2024-05-06", "2024-05-31") - pd.Timedelta(days=1)
    text = pd.DataFrame({"close": 10.5}, days).to_csv(date_format="%Y-%m-%dT12:00:00Z", index_label="time")
    for calendar in ("XSAU", "24/7"):
        assert sound(folder.prices(text, calendar=calendar), "date")[0] == ("2024-05-05",)


def test_japanese_eras(folder):
    text = "国債金利情報,,(単位 : %)\n基準日,1年,2年\nS64.1.6,3.5,3.6\n"
    text += "H31.4.26,-0.1,-0.2\nR6.3.1,0.05,0.18\n令和元年5月7日,1,2\n"
    days = {day for (day,) in sound(folder.prices(text.encode("cp932")), "date")}
    assert days == {"1989-01-06", "2019-04-26", "2019-05-07", "2024-03-01"}


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(folder, level):
    assert (
        sound(folder.prices(bz2.compress(CLOSES["A"].to_csv().encode(), level)), "date", "price") == EXPECTED
    )


def test_a_panic_of_the_workbook_library_is_a_refusal(folder, monkeypatch):
    class PanicException(BaseException):
        """Stands in for Rust's, which only some versions raise on an .xls that is cut short."""

    class Panicking:
        def from_filelike(self):
            raise PanicException

    old_excel = (
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + b"\x3e\x00\x03\x00\xfe\xff\x09\x00\x06" + bytes(700)
    )
    with pytest.raises(DataError, match="workbook"):
        folder.prices(old_excel)
    monkeypatch.setattr("python_calamine.CalamineWorkbook", Panicking)
    with pytest.raises(DataError, match="damaged or cut short"):
        folder.prices(saved(openpyxl.Workbook()))


@pytest.mark.parametrize(
    ("figures", "unit"),
    [
        ((100 * RETURNS).round(2), "percent"),
        ((100 * RETURNS).round(2), None),
        (RETURNS.map("{:.2%}".format), "percent"),
        (RETURNS, "fraction"),
        (np.log1p(RETURNS), "log"),
    ],
)
def test_returns_are_refused_as_prices_and_compounded_as_returns(folder, figures, unit):
    with pytest.raises(DataError, match='`kind` to "returns"'):
        folder.prices(figures.to_csv())
    table = folder.prices(figures.to_csv(), kind="returns", unit=unit)
    levels = table.rows.pivot(index="date", columns="instrument", values="price")
    assert (str(levels.index[0].date()), table.indices) == ("2024-02-29", set("ABCD"))
    assert_close(levels.pct_change()[1:], RETURNS, atol=1e-12)


def test_returns_in_the_wrong_unit_do_not_pass(folder):
    with pytest.raises(DataError, match='`unit` to "percent"'):
        folder.prices((100 * RETURNS).to_csv(), kind="returns", unit="fraction")
    with pytest.raises(DataError, match="percent or fractions"):
        folder.prices(RETURNS.to_csv(), kind="returns")
    with pytest.raises(DataError, match="no daily returns"):
        folder.prices(CLOSES.to_csv(), kind="returns", unit="percent")
    assert "fractions" in notes(
        folder.prices(RETURNS.to_csv(), kind="returns", unit="percent"), "doubtful_unit"
    )


def test_daily_files_of_returns_that_overlap_compound_each_day_once(folder):
    folder.write("r/1.csv", RETURNS[:25].to_csv())
    folder.write("r/2.csv", RETURNS[20:].to_csv())
    table = read_prices(
        [Source(path="r/*.csv", kind="returns", unit="fraction")], folder.path, Calendar(), NOW
    )
    assert set(cells(table)) == set(cells(folder.prices(RETURNS.to_csv(), kind="returns", unit="fraction")))


def test_a_price_that_crosses_zero_is_no_return_and_a_return_beside_prices_is_left_out(folder):
    frame = CLOSES[["A", "B"]].assign(SPREAD=CLOSES["A"] - CLOSES["A"].median(), A_chg=RETURNS["A"])
    table = folder.prices(frame.to_csv())
    assert set(table.rows["instrument"]) == {"A", "B", "SPREAD"}
    assert "'A_chg'" in notes(table, "layout")


def test_vol_is_a_volume_or_a_volatility_by_its_numbers(folder):
    for figures, names in ((RETURNS["A"].abs() + 0.15, {"A", "B", "vol"}), (bars()["V"], {"A", "B"})):
        assert set(folder.prices(CLOSES[["A", "B"]].assign(vol=figures).to_csv()).rows["instrument"]) == names
