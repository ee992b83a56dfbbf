"""Calendars that end, and those that the user amends."""

from datetime import UTC, date, datetime, timedelta
from itertools import islice

import numpy as np
import pandas as pd
import pytest

from flows.hosting.deployments import firings
from tasks.settings.calendars import Calendar
from tasks.settings.config import Config
from tasks.settings.schedule import due_at
from tests.support.firm import Firm
from tests.support.world import held, prices, validated

INPUTS = {"prices": "prices.csv", "positions": "positions.csv"}


def first_unknown(name, weekday):
    end = Calendar(name).end
    return next(day for days in range(8, 15) if (day := end + timedelta(days)).weekday() == weekday)


@pytest.mark.parametrize(
    ("name", "zone", "close"),
    [
        ("XSHG", "Asia/Shanghai", "15:00"),
        ("XBOM", "Asia/Kolkata", "15:30"),
        ("XSES", "Asia/Singapore", "17:00"),
        ("XDFM", "Asia/Dubai", "15:00"),
    ],
)
def test_after_its_end_an_exchange_keeps_its_close_and_the_evenings_run_is_for_that_day(name, zone, close):
    day = first_unknown(name, weekday=1)
    closes = Calendar(name).closes(np.array([day], "datetime64[D]"))
    assert f"{pd.Timestamp(closes[0], tz=UTC).tz_convert(zone):%H:%M}" == close
    config = Config(inputs=INPUTS, calendar=name, schedule={"timezone": zone})
    assert due_at(config, pd.Timestamp(f"{day} 18:30", tz=zone).to_pydatetime()).as_of == day


def test_after_its_end_an_exchange_keeps_its_week():
    sunday = np.datetime64(first_unknown("XSAU", weekday=6))
    assert list(Calendar("XSAU").days(sunday, sunday + 6) - sunday) == list(
        np.arange(5).astype("timedelta64[D]")
    )


def firm_until(folder, last, **settings):
    close = prices()[["S0"]]
    close.index = pd.bdate_range(end=last, periods=len(close))
    return Firm(folder, held("book", str(close.index[-5].date()), S0=100), close, **settings)


@pytest.mark.parametrize(
    ("days_before", "is_amended", "is_warned"), [(70, False, False), (50, False, True), (50, True, False)]
)
def test_an_instruments_calendar_is_warned_of_from_sixty_days_before_its_end(
    tmp_path, days_before, is_amended, is_warned
):
    end = Calendar("XSHG").end
    firm = firm_until(tmp_path, end - timedelta(days_before), calendar="weekdays")
    firm.instruments = [{"instrument": "S0", "calendar": "XSHG"}]
    if is_amended:
        firm.settings["calendars"] = {"XSHG": {"extra_holidays": [f"{end.year + 1}-01-01"]}}
    warnings = [each.message for each in validated(firm).findings if each.check == "calendar_end"]
    assert len(warnings) == is_warned and all("[calendars.XSHG]" in text for text in warnings)


def test_an_amended_holiday_of_an_instrument_is_no_gap(tmp_path):
    firm = firm_until(
        tmp_path, "2023-06-16", calendar="weekdays", calendars={"XSHG": {"extra_holidays": ["2023-06-15"]}}
    )
    firm.instruments = [{"instrument": "S0", "calendar": "XSHG"}]
    firm.prices.loc["2023-06-15", "S0"] = np.nan
    assert [each.check for each in validated(firm).findings if each.date == date(2023, 6, 15)] == [
        "market_closed"
    ]


@pytest.mark.slow
def test_an_added_session_is_published(tmp_path):
    firm = firm_until(
        tmp_path,
        "2023-06-16",
        calendar="weekdays",
        calendars={"weekdays": {"extra_sessions": ["2023-06-18"]}},
    )
    firm.prices.loc[pd.Timestamp("2023-06-18")] = firm.prices.S0.iloc[-1] - 1
    firm.daily()
    assert firm.row("pnl", as_of="2023-06-18")["hypothetical"] == pytest.approx(-100)


@pytest.mark.parametrize("friday", [datetime(2027, 3, 12, tzinfo=UTC), datetime(2026, 10, 30, tzinfo=UTC)])
def test_the_schedule_keeps_its_local_time_across_a_change_of_summer_time(friday):
    config = Config(inputs=INPUTS, schedule={"cron": "30 18 * * 1-5", "timezone": "America/New_York"})
    times = list(islice(firings(config, friday), 12))
    assert {f"{each:%H:%M}" for each in times} == {"18:30"} and len({each.date() for each in times}) == 12
    assert times[0].utcoffset() != times[1].utcoffset()
