"""Scheduled runs on real files, under a clock that the test winds."""

import errno
import shutil
from contextlib import ExitStack
from datetime import date, timedelta

import numpy as np
import pyarrow.parquet as pq
import pytest

from flows import pipeline
from flows.hosting.watchdog import Watchdog
from flows.scheduled import FilesLate
from tasks.errors import ConfigError, TailrunError
from tasks.settings.loading import load_config
from tasks.store import Store, writing
from tests.support.clock import at, fire
from tests.support.firm import Firm, assert_same_figures, holding, market

pytestmark = pytest.mark.slow


def newest(firm):
    return str(Store(firm.output).published_span()[1])


def two_books(folder, *urls):
    return Firm(
        folder,
        [
            holding("2006-11-01", "equities", "SP500", value=1e6),
            holding("2006-11-01", "oil", "WTI", value=1e6),
        ],
        market("2005-06", "2006-12")[["SP500", "WTI"]],
        alerts={"urls": urls},
        schedule={"retry_minutes": 300},
        backtest={"battery": "off"},
    )


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    firm = two_books(tmp_path_factory.mktemp("published"))
    firm.backfill("2006-11-16", "2006-11-20", cut_off="2006-11-20")
    return firm.output


@pytest.fixture
def firm(tmp_path, webhook, published):
    """Published up to Monday 2006-11-20, in a calm market. Thursday is Thanksgiving."""
    firm = two_books(tmp_path / "firm", webhook.url)
    firm.save(cut_off="2006-11-20")
    shutil.copytree(published, firm.output)
    return firm


def paged(webhook):
    return [title.removeprefix("tailrun: ") for title in webhook.titles() if "exception" not in title]


@pytest.mark.parametrize("started", ["2006-11-21 18:29:59", "2006-11-28 09:00"])
def test_a_run_that_starts_early_or_late_publishes_its_own_day(firm, started):
    firm.save()
    assert fire(firm, "2006-11-21 18:30", started=started).published_days == {date(2006, 11, 21)}
    assert firm.clock.time >= at("2006-11-21 18:30")


def test_a_holiday_publishes_nothing_and_pages_nobody(firm, webhook):
    (firm.folder / "prices.csv").unlink()
    assert "2006-11-23 is not a business day" in fire(firm, "2006-11-23 18:30").notes[0]
    assert (newest(firm), webhook.received, firm.clock.waits) == ("2006-11-20", [], [])


def test_missed_runs_in_any_order_give_what_a_backfill_gives(firm, webhook, tmp_path):
    firm.save(cut_off="2006-11-27")
    for day in (22, 27, 21, 23, 24):
        fire(firm, f"2006-11-{day} 18:30", started="2006-11-28 09:00")
    twin = Firm(tmp_path / "twin", firm.positions, firm.prices, **firm.settings)
    twin.backfill("2006-11-16", "2006-11-27", cut_off="2006-11-27")
    assert_same_figures(firm.figures(), twin.figures())
    assert paged(webhook) == []


def test_it_waits_for_absent_empty_and_partial_files_without_the_lock_or_an_alert(firm, webhook):
    firm.settings["schedule"] = {"retry_minutes": 10}
    firm.save(cut_off="2006-11-21")
    prices, whole = firm.folder / "prices.csv", (firm.folder / "prices.csv").read_text()
    prices.unlink()

    def arrives(text):
        def act():
            with writing(firm.output):
                assert newest(firm) == "2006-11-20"
            prices.write_text(text)

        return act

    without_oil, without_day = whole.rpartition(",")[0] + ",\n", whole.rpartition("2006-11-21")[0]
    run = fire(firm, "2006-11-21 18:30", *map(arrives, ("", without_day, without_oil, whole)))
    assert firm.clock.waits == [600] * 4
    assert (run.outcome, set(firm.table("summary").status), webhook.received) == ("ok", {"ok"}, [])
    assert list(firm.table("runs").outcome) == ["ok", "ok"]


def test_a_file_that_changes_while_it_is_read_is_read_again(firm, monkeypatch):
    firm.save(cut_off="2006-11-21")
    prices, whole = firm.folder / "prices.csv", (firm.folder / "prices.csv").read_text()
    prices.write_text(whole[:-3])

    validate = pipeline.validate_inputs

    def still_uploading(*arguments):
        prices.write_text(whole)
        return validate(*arguments)

    monkeypatch.setattr(pipeline, "validate_inputs", still_uploading)
    fire(firm, "2006-11-21 18:30")
    assert (
        firm.row("input_prices", date="2006-11-21", instrument="WTI")["price"]
        == firm.prices.WTI["2006-11-21"]
    )


def test_the_cut_off_brings_one_alert_and_publishes_only_the_complete_days(firm, webhook):
    firm.prices.loc["2006-11-22", "WTI"] = np.nan
    firm.save(cut_off="2006-11-22")
    for started in ("2006-11-22 18:30", "2006-11-23 09:00"):
        with pytest.raises(FilesLate):
            fire(firm, "2006-11-22 18:30", started=started)
        assert started[-5:] == "09:00" or firm.clock.time == at("2006-11-22 23:00")
    assert (newest(firm), paged(webhook)) == ("2006-11-21", ["the files for 2006-11-22 are late"])
    assert (
        "by 2006-11-22 23:00 EST. No price for 2006-11-22: 'WTI'. The newest published day is 2006-11-21."
        in webhook.message("late")
    )

    firm.prices = market("2005-06", "2006-11-24")[["SP500", "WTI"]]
    firm.save()
    assert len(fire(firm, "2006-11-24 18:30").published_days) == 2
    assert set(firm.table("summary").status) == {"ok"}


def test_an_instrument_that_is_silent_for_good_holds_up_the_others_for_five_days_only(firm, webhook):
    firm.prices.loc["2006-11-21":, "WTI"] = np.nan
    firm.save(cut_off="2006-11-28")
    with pytest.raises(FilesLate):
        fire(firm, "2006-11-28 18:30")
    assert newest(firm) == "2006-11-20"

    firm.save(cut_off="2006-11-29")
    assert fire(firm, "2006-11-29 18:30").outcome == "rejected"
    assert firm.clock.time == at("2006-11-29 23:00")
    assert "'WTI'. The day is published without them" in webhook.message("2006-11-29 are late")

    firm.save(cut_off="2006-11-30")
    fire(firm, "2006-11-30 18:30")
    assert firm.clock.waits == []
    assert firm.row("summary", as_of="2006-11-30", book="equities")["status"] == "ok"
    assert firm.row("summary", as_of="2006-11-30", book="oil")["status"].startswith("withheld")


def test_after_a_long_outage_a_slower_feed_is_not_taken_for_silent(firm):
    whole = firm.prices.copy()
    firm.prices.loc["2006-11-21":, "WTI"] = np.nan
    firm.save(cut_off="2006-12-05")
    firm.prices = whole
    fire(firm, "2006-12-05 18:30", lambda: firm.save(cut_off="2006-12-05"))
    assert (newest(firm), set(firm.table("summary").status)) == ("2006-12-05", {"ok"})


def test_a_day_without_any_price_waits_for_a_person_also_when_later_days_have_come(firm, webhook):
    firm.prices = firm.prices.drop("2006-11-21")
    firm.save(cut_off="2006-11-22")
    with pytest.raises(FilesLate, match=r"no prices for 2006-11-21.*extra_holidays"):
        fire(firm, "2006-11-22 18:30")
    assert newest(firm) == "2006-11-20"
    firm.settings["extra_holidays"] = ["2006-11-21"]
    firm.prices = market("2005-06", "2006-11-24")[["SP500", "WTI"]].drop("2006-11-21")
    assert len(fire(firm, "2006-11-24 18:30", firm.save).published_days) == 2


def test_positions_that_come_daily_are_waited_for_and_front_office_pnl_is_not(firm):
    days = firm.days("2006-11-13", "2006-11-21")
    snapshots = [holding(str(day), "equities", "SP500", value=1e6) for day in days]
    firm.positions += snapshots[:-1]
    firm.pnl = [{"date": day, "book": "equities", "reported": 1.0} for day in days[:-1]]
    firm.save(cut_off="2006-11-21")
    firm.positions.append(snapshots[-1] | {"value": 2e6})
    fire(firm, "2006-11-21 18:30", lambda: firm.save(cut_off="2006-11-21"))
    assert len(firm.clock.waits) == 1
    assert firm.row("summary", as_of="2006-11-21", book="equities")["gross_exposure"] == 2e6
    assert firm.row("pnl", as_of="2006-11-21", book="equities")["front_office"] == "pending"


def test_a_day_that_a_person_publishes_ends_the_wait(firm, webhook):
    firm.prices.loc["2006-11-21", "WTI"] = np.nan
    firm.save(cut_off="2006-11-21")
    fire(firm, "2006-11-21 18:30", lambda: firm.daily("2006-11-21", cut_off="2006-11-21"))
    assert (len(firm.clock.waits), paged(webhook)) == (1, [])


def test_a_busy_folder_is_waited_for_and_alerted_only_at_the_cut_off(firm, webhook):
    firm.save(cut_off="2006-11-22")
    with ExitStack() as other_run:
        other_run.enter_context(writing(firm.output))
        fire(firm, "2006-11-21 18:30", other_run.close)
    assert (newest(firm), webhook.received) == ("2006-11-21", [])
    with writing(firm.output), pytest.raises(TailrunError):
        fire(firm, "2006-11-22 22:59")
    assert "Another tailrun run is writing" in webhook.message("the run for 2006-11-22 failed")


@pytest.mark.quick
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[risk]\nmodel = "hss"\n[alerts]\nurls = ["{}"]', "unknown model 'hss'"),
        ('[risk]\nwindw = 250\n[alerts]\nurls = ["{}"]', "unknown key 'windw'"),
        ('[alerts]\nurls = [\n  "{}",\n]\n[risk]\nmodel = hs', "not valid TOML"),
        ('[alerts]\nurls = ["{}"]\noops', "not valid TOML"),
    ],
)
def test_a_broken_configuration_still_reaches_a_person(tmp_path, webhook, text, cause):
    firm = Firm(tmp_path)
    firm.config_path.write_text(
        '[inputs]\nprices = "a.csv"\npositions = "b.csv"\n' + text.format(webhook.url)
    )
    with pytest.raises(ConfigError):
        fire(firm, "2006-11-21 18:30")
    assert cause in webhook.message("failed")


def test_a_full_disk_still_reaches_a_person(firm, webhook, monkeypatch):
    def no_space(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    firm.save()
    monkeypatch.setattr(pq.ParquetWriter, "write_table", no_space)
    with pytest.raises(TailrunError):
        fire(firm, "2006-11-21 18:30")
    assert "No space left on device" in webhook.message("the run for 2006-11-21 failed")


def test_a_failure_that_the_run_records_is_alerted_once(firm, webhook, monkeypatch):
    def broken(job):
        raise MemoryError("made up")

    monkeypatch.setattr("tasks.forecast.task.forecast_book", broken)
    firm.save()
    with pytest.raises(MemoryError):
        fire(firm, "2006-11-21 18:30")
    assert paged(webhook) == ["the run for 2006-11-21 failed"]
    assert list(firm.table("runs").outcome) == ["ok", "failed"]


@pytest.mark.quick
def test_the_watchdog_speaks_only_for_a_run_that_never_reported(firm, webhook):
    firm.save(cut_off="2006-11-21")
    fire(firm, "2006-11-21 18:30")
    with pytest.raises(FilesLate):
        fire(firm, "2006-11-22 18:30")
    firings = (at("2006-11-21 18:30") + timedelta(days=days) for days in range(9))
    watchdog = Watchdog(load_config(firm.config_path), firings, pytest.fail)
    for hours in range(4 * 24):
        watchdog.look(at("2006-11-21 12:00") + timedelta(hours=hours))
    assert paged(webhook) == ["the files for 2006-11-22 are late", "the run for 2006-11-24 failed"]
