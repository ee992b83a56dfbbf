from datetime import UTC, date, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.errors import DataError
from tasks.ingest import Source, read_prices
from tasks.settings.calendars import Calendar
from tests.support.folder import NOW, Folder, notes, sound

DAYS = [str(day.date()) for day in pd.bdate_range("2024-01-22", "2024-02-02")]
SESSION = ["09:30", "12:00", "15:59", "16:00"]


def bars(times, days=DAYS, suffix=""):
    """Each price is its time, as 1600 for 16:00."""
    return "".join(
        f"{day} {time}{suffix},{int(time[:5].replace(':', ''))}\n" for day in days for time in times
    )


def closes(folder, text, **options):
    return dict(sound(folder.prices(f"time,price\n{text}", **options), "date", "price"))


def unclosed(table):
    return [(note.instrument, str(note.date)) for note in table.notes if note.kind == "unclosed_day"]


def in_zone(times, zone, written_in):
    stamps = [
        (pd.Timestamp(f"{day} {time}", tz=zone).tz_convert(written_in), time)
        for day in DAYS
        for time in times
    ]
    return "".join(f"{stamp},{int(time.replace(':', ''))}\n" for stamp, time in stamps)


@pytest.mark.parametrize(
    ("times", "close"),
    [
        (["04:00", *SESSION, "16:01", "19:59"], 1600),
        (["09:30", "14:30", "15:30"], 1530),
        (["10:00", "14:00", "15:00"], 1500),
        (["12:00", "15:30", "16:01", "17:00"], 1601),
        (["12:00", "18:00"], 1800),
        (["18:00"], 1800),
        (["23:59:59"], 2359),
        (["09:30"], 930),
        ([f"{hour:02}:00" for hour in range(24)], 1600),
        (["00:00", "10:00", "16:00"], 1600),
        (["00:00", "11:00"], 0),
    ],
)
def test_each_day_reduces_to_its_close_in_any_order(folder, times, close):
    assert closes(folder, bars(times)) == dict.fromkeys(DAYS, close)
    assert closes(folder, bars(times[::-1], DAYS[::-1])) == dict.fromkeys(DAYS, close)


@pytest.mark.parametrize("written_in", ["UTC", "America/New_York", "Europe/Berlin", "Asia/Singapore"])
@pytest.mark.parametrize(("times", "close"), [([*SESSION, "19:30"], 1600), (["17:00"], 1700), (["00:00"], 0)])
def test_new_york_prices_written_in_any_zone(folder, written_in, times, close):
    assert closes(folder, in_zone(times, "America/New_York", written_in)) == dict.fromkeys(DAYS, close)


@pytest.mark.parametrize("calendar", ["XNYS", "XETR", "XTKS", "weekdays"])
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Pacific/Auckland", "Europe/Berlin", "America/New_York"])
def test_a_market_keeps_its_own_days_under_any_calendar(folder, calendar, zone):
    for times, close in [(["00:00"], 0), (["23:59"], 2359)][: 1 if zone == "Pacific/Auckland" else 2]:
        assert closes(folder, in_zone(times, zone, zone), calendar=calendar) == dict.fromkeys(DAYS, close)
    if Calendar(calendar).timezone != zone:
        text = in_zone(["10:00", "12:00", "15:00"], zone, zone)
        assert closes(folder, text, calendar=calendar) == dict.fromkeys(DAYS, 1500)


def test_an_instruments_own_calendar_cuts_at_its_close(folder):
    text = in_zone(["09:00", "17:30", "20:00"], "Europe/Berlin", "UTC")
    assert closes(folder, text, calendars={"X": Calendar("XETR")}) == dict.fromkeys(DAYS, 1730)


@pytest.mark.parametrize(
    ("text", "timezone", "close"),
    [
        (bars(["14:30", "16:00", "18:00", "21:00"]), "UTC", 2100),
        (in_zone(["09:00", "10:00", "12:00", "15:00"], "Asia/Tokyo", "UTC"), "Asia/Tokyo", 1500),
        (in_zone(["20:00"], "America/New_York", "Asia/Singapore"), "America/New_York", 2000),
    ],
    ids=["UTC without a zone", "Tokyo in UTC", "New York's evening in Singapore"],
)
def test_times_that_do_not_fit_the_calendar_ask_for_their_zone(folder, text, timezone, close):
    with pytest.raises(DataError, match="`timezone`"):
        closes(folder, text)
    assert closes(folder, text, timezone=timezone) == dict.fromkeys(DAYS, close)


@pytest.mark.parametrize("timezone", [None, "Europe/Berlin"])
def test_a_local_midnight_in_utc_is_the_start_of_its_day(folder, timezone):
    text = in_zone(["00:00"], "Europe/Berlin", "UTC")
    assert closes(folder, text, timezone=timezone) == dict.fromkeys(DAYS, 0)


def test_half_days_and_summer_time(folder):
    days = ["2024-11-01", "2024-11-04", "2024-11-29"]
    text = bars(["17:00", "18:00", "20:00", "21:00"], days, "Z")
    assert closes(folder, text) == dict(zip(days, [2000, 2100, 1800], strict=True))
    assert list(closes(folder, bars(["09:30"], days))) == days


def test_bars_on_a_holiday_are_left_for_validation(folder):
    days = ["2024-01-12", "2024-01-15"]
    assert closes(folder, bars(SESSION, days)) == dict.fromkeys(days, 1600)


def test_round_the_clock_bars_end_with_the_utc_day(folder):
    hours = [f"{hour:02}:00" for hour in range(24)]
    table = folder.prices(
        "time,price\n" + bars(hours, DAYS[:3]) + bars(["00:00"], DAYS[3:4]), calendar="24/7"
    )
    assert sound(table, "price") == [(2300,)] * 3
    assert unclosed(table) == [("X", DAYS[3])]


@pytest.mark.parametrize(
    "text", [bars(SESSION), "".join(f"{day},1\n" for day in DAYS)], ids=["bars", "dates"]
)
def test_a_day_counts_from_the_moment_of_its_close(folder, text):
    before = folder.prices(f"date,price\n{text}", now=datetime(2024, 2, 1, 20, 59, 59, tzinfo=UTC))
    assert before.rows["date"].max().date() == date(2024, 1, 31)
    assert unclosed(before) == [("X", "2024-02-01"), ("X", "2024-02-02")]
    after = folder.prices(f"date,price\n{text}", now=datetime(2024, 2, 1, 21, tzinfo=UTC))
    assert unclosed(after) == [("X", "2024-02-02")]


@pytest.mark.parametrize("calendar", ["XNYS", "weekdays"])
@pytest.mark.parametrize("usual", [SESSION, ["16:00"], ["00:00"], ["09:30"]])
def test_a_last_day_that_stops_short_is_left_out_and_reported(folder, usual, calendar):
    table = folder.prices(
        "time,price\n" + bars(usual, DAYS[:-1]) + bars(["11:30"], DAYS[-1:]), calendar=calendar
    )
    assert [day for (day,) in sound(table, "date")] == DAYS[:-1]
    assert unclosed(table) == [("X", DAYS[-1])]


def test_a_snapshot_in_another_file_does_not_become_a_close(folder):
    folder.write("history.csv", "date,ticker,close\n2024-01-22,A,1\n2024-01-23,A,2\n")
    folder.write("live.csv", "date,time,ticker,last\n2024-01-23,11:00,A,8\n2024-01-24,11:00,A,9\n")
    table = read_prices([Source(path="*.csv")], folder.path, Calendar(), NOW)
    assert sound(table, "price") == [(1,), (2,)]
    assert unclosed(table) == [("A", "2024-01-24")]
    assert "live.csv" in notes(table, "intraday")


def test_two_prices_for_the_close_are_left_for_validation(folder):
    table = folder.prices("date,price\n2024-01-22 10:00,1\n2024-01-22 16:00,2\n2024-01-22 16:00,3\n")
    assert sound(table, "price") == [(2,), (3,)]


TIMES = st.lists(
    st.sampled_from(["00:00", "03:00", *SESSION, "14:00", "16:02", "17:00"]), min_size=1, unique=True
)


@pytest.mark.slow
@given(st.lists(TIMES, min_size=2, max_size=len(DAYS)), st.data())
def test_a_day_does_not_depend_on_later_days(tmp_path_factory, schedule, data):
    folder = Folder(tmp_path_factory.mktemp("bars"))
    days = [bars(times, [day], "-05:00") for day, times in zip(DAYS, schedule, strict=False)]
    cut = data.draw(st.integers(1, len(days) - 1))
    whole = closes(folder, "".join(days))
    assert closes(folder, "".join(days[:cut])) == {
        day: price for day, price in whole.items() if day < DAYS[cut]
    }


def test_a_timestamp_beside_the_date_is_heeded(folder):
    text = "date,timestamp,close\n2024-01-22,2024-01-22 16:00,1\n2024-01-23,2024-01-23 10:00,2\n"
    assert unclosed(folder.prices(text)) == [("X", "2024-01-23")]
