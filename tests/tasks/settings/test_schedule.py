"""Which day a scheduled run is about, and how long it waits."""

from zoneinfo import ZoneInfo

import pytest

from tasks.settings.loading import load_config
from tasks.settings.schedule import due_at
from tests.support.clock import at
from tests.support.firm import Firm, market


@pytest.mark.parametrize(
    ("when", "settings", "day", "cutoff"),
    [
        ("2006-11-21 18:30", {}, "2006-11-21", "2006-11-21 23:00"),
        ("2006-11-21 16:00", {}, "2006-11-21", "2006-11-21 23:00"),
        ("2006-11-21 21:00", {"cutoff": "05:00"}, "2006-11-21", "2006-11-22 05:00"),
        ("2006-11-22 06:00", {"cutoff": "08:00"}, "2006-11-21", "2006-11-22 08:00"),
        ("2006-11-20 06:00", {"cutoff": "08:00"}, "2006-11-17", "2006-11-20 08:00"),
        ("2006-11-18 06:00", {"cutoff": "08:00"}, "2006-11-17", "2006-11-18 08:00"),
        ("2006-11-23 06:00", {"cutoff": "08:00"}, "2006-11-22", "2006-11-23 08:00"),
        ("2006-11-22 09:00", {"timezone": "Asia/Tokyo"}, "2006-11-21", "2006-11-22 23:00"),
        ("2006-10-28 06:00", {"cutoff": "05:00"}, "2006-10-27", "2006-10-29 05:00"),
        ("2006-11-23 18:30", {}, None, None),
        ("2006-11-19 06:00", {}, None, None),
    ],
)
def test_the_day_and_the_cut_off_follow_from_the_scheduled_time(tmp_path, when, settings, day, cutoff):
    config = load_config(Firm(tmp_path, prices=market("2006", "2006-01"), schedule=settings).save())
    zone = ZoneInfo(config.schedule.timezone)
    due = due_at(config, at(when, zone).astimezone(ZoneInfo("UTC")))
    if day is None:
        assert str(due.holiday) == when[:10]
    else:
        assert (str(due.as_of), due.cutoff, due.holiday) == (day, at(cutoff, zone), None)
