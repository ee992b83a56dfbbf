"""Alerts, from daily runs on real prices to a real webhook and mail server."""

import json
import logging
import re

import pandas as pd
import pytest

from tasks.alerts import deliver, destination
from tasks.errors import ConfigError, DataError
from tasks.store import TABLES
from tests.support.endpoints import SECRET, Webhook
from tests.support.firm import Firm, holding, market

pytestmark = pytest.mark.slow

LEAN = {"risk": {"model": "hs", "window": 250, "confidence": [0.99]}, "backtest": {"battery": "off"}}


def firm_for(folder, *urls, since="2008-09-02", book="equities", **settings):
    positions = [holding(since, book, "SP500", value=1_000_000)]
    return Firm(
        folder, positions, market("2004", "2008")[["SP500"]], alerts={"urls": urls}, **LEAN | settings
    )


def zones_worked_out(prices):
    """The Basel zone of 250-day historical simulation, whose VaR is the second worst, without tailrun."""
    returns = prices.pct_change()
    quantile = returns.rolling(250).apply(lambda window: sorted(window)[1], raw=True)
    counts = (returns < quantile.shift()).loc["2006-01-04":].rolling(250, min_periods=1).sum()
    return pd.cut(counts, [-1, 4, 9, 250], labels=["green", "yellow", "red"]).astype(str)


def test_the_autumn_of_2008_announces_each_zone_once_although_the_endpoints_were_down(
    tmp_path, webhook, mailbox, caplog, monkeypatch
):
    monkeypatch.setenv("MAIL_URL", mailbox.url)
    firm = firm_for(tmp_path, webhook.url, "${MAIL_URL}", since="2006-01-03")
    zones = zones_worked_out(firm.prices["SP500"]).loc["2008-09-01":]
    changes = {str(day.date()): zone for day, zone in zones[zones != zones.shift(fill_value="green")].items()}
    assert list(changes.values()) == ["yellow", "red"]
    yellow_day, red_day = changes
    firm.backfill("2006-01-03", "2008-08-29")
    assert webhook.received == mailbox.received == []

    caplog.set_level(logging.DEBUG)
    told = []
    # Each day around the two changes has its own run. To save time, the others are caught up fortnightly.
    days = [str(day) for day in firm.days("2008-09", "2008-12")]
    around = [days[days.index(day) + shift] for day in changes for shift in (-1, 0, 1, 2)]
    for day in sorted({*days[::10], *around, days[-1]}):
        down = {yellow_day: [webhook], red_day: [webhook, mailbox]}.get(day, [])
        for endpoint in down:
            endpoint.stop()
        run = firm.daily(day, cut_off=day)
        told += run.warnings
        assert not run.rejections
        assert sum("not delivered" in warning for warning in run.warnings) == len(down)
        for endpoint in down:
            endpoint.start()
    firm.daily(red_day)
    firm.daily("2008-12-31")

    expected = [
        f"tailrun: equities: green → yellow on {yellow_day}",
        f"tailrun: equities: yellow → red on {red_day}",
    ]
    assert webhook.titles("→") == mailbox.titles("→") == expected
    alerts = firm.table("alerts").sort_values("created_at")
    assert set(alerts.state) == {"delivered"}
    assert sorted(webhook.titles()) == sorted(mailbox.titles()) == sorted(alerts.title)
    assert webhook.titles(red_day)[0] == expected[1]
    light = firm.official().loc[zones.index.date]
    assert list(alerts[alerts.kind == "exception"].as_of) == list(light.index[light.exception])

    day, summary = light.loc[pd.Timestamp(red_day).date()], firm.table("summary").set_index("as_of")
    before, after = summary.loc[: day.name].tail(2).capital
    assert webhook.message("→ red").startswith(
        f"equities went from yellow to red on {red_day}. Hypothetical P&L: a loss of {-day.pnl:,.0f} USD "
        f"against a 99% VaR of {day['var']:,.0f} USD. "
        f"Exceptions in the last 250 days, as of {red_day}: 10 (zone red). "
        f"Multiplier 3.85 → 4.00; capital {before:,.0f} USD → {after:,.0f} USD."
    )
    tables = [firm.table(name).to_csv() for name in TABLES if name in ("alerts", "runs", "data_quality")]
    ours = [record.getMessage() for record in caplog.records if not record.name.startswith("mail")]
    assert SECRET not in "".join([*tables, *told, *ours, firm.invoke("alerts", "--json").output])
    sent = json.dumps(webhook.received) + "".join(mail.get_body().get_content() for mail in mailbox.received)
    assert not re.search("https?:|github", sent)


def test_a_better_zone_is_announced_too(tmp_path, webhook):
    firm = Firm(tmp_path, prices=market("2006", "2009")[["SP500"]], alerts={"urls": [webhook.url]}, **LEAN)
    firm.backfill("2008-09-02", "2009-08-31")
    firm.daily("2009-09-01")
    firm.daily("2009-12-31")
    assert [title.split(": ")[2].partition(" on")[0] for title in webhook.titles("→")] == [
        "green → yellow",
        "yellow → green",
    ]
    assert "already had it yellow on 2009-08-31, which was not announced" in webhook.message("→ yellow")


def test_a_withheld_book_and_a_breached_limit_say_what_and_why(tmp_path, webhook):
    firm = firm_for(tmp_path, webhook.url, limits={"equities": 10_000})
    firm.positions.append(holding("2008-09-02", "typo", "SP5OO", value=1))
    firm.daily("2008-09-03")
    assert re.match(
        r"typo has no VaR, ES or capital for 2008-09-03\..*SP5OO has no prices", webhook.message("withheld")
    )
    var = firm.row("summary", book="equities")["var"]
    assert f"{var:,.0f} USD, which is {var / 10_000:.1%} of its limit of 10,000 USD" in webhook.message(
        "limit"
    )


def test_a_fallback_is_announced_once_a_month(tmp_path, webhook):
    firm = firm_for(tmp_path, webhook.url, since="2008-08-01", risk={"model": "evt_rob", "horizons": [1]})
    # Made up: a price that moves on one day in twenty leaves a robust scale nothing to measure.
    firm.prices["SP500"] = firm.prices["SP500"].iloc[::20].reindex(firm.prices.index).ffill()
    for day in ("2008-08-28", "2008-08-29", "2008-09-02"):
        firm.daily(day)
    assert [title[-10:] for title in webhook.titles("fallback")] == ["2008-08-28", "2008-09-02"]
    assert "evt_rob could not be used as scheduled for equities" in webhook.message("fallback on 2008-09-02")


def test_a_failed_run_is_announced_once_with_its_cause(tmp_path, webhook):
    firm = firm_for(tmp_path, webhook.url)
    for _ in range(2):
        with pytest.raises(DataError):
            firm.daily("2008-09-04", cut_off="2008-09-03")
    message = webhook.message("the run for 2008-09-04 failed")
    assert str(firm.config_path) in message
    assert "the files end on 2008-09-03" in message


def test_front_office_pnl_that_never_comes_is_announced_as_an_exception_of_its_day(tmp_path, webhook):
    firm = firm_for(tmp_path, webhook.url, since="2008-08-01")
    days = [day for day in firm.days("2008-08-04", "2008-08-20") if str(day) != "2008-08-06"]
    firm.pnl = [{"date": day, "book": "equities", "reported": 100.0} for day in days]
    firm.backfill("2008-08-01", "2008-08-11")
    firm.daily("2008-08-12")
    assert webhook.received == []
    firm.daily("2008-08-13")
    message = webhook.message("exception on 2008-08-06")
    assert "is missing, which counts as an exception" in message
    assert "as of 2008-08-13: 1 " in message


def test_each_url_gets_each_alert_once_whatever_the_others_do(tmp_path, webhook):
    other = Webhook()
    firm = firm_for(tmp_path, other.url, webhook.url, "${UNSET_URL}", f"nonsense://{SECRET}", webhook.url)
    firm.backfill("2008-09-02", "2008-09-12")
    warnings = " ".join(firm.daily("2008-09-15").warnings)
    assert "alerts.urls[0] could not be reached" in warnings
    assert "alerts.urls[2]: the environment variable UNSET_URL is not set" in warnings
    assert "alerts.urls[3] is not a URL" in warnings
    assert SECRET not in warnings
    assert "NOT DELIVERED YET" in firm.invoke("alerts").output

    other.start()
    firm.settings["alerts"] = {"urls": [webhook.url, other.url]}
    firm.daily("2008-09-15")
    other.stop()
    assert webhook.titles() == other.titles() == ["tailrun: equities: exception on 2008-09-15"]
    assert firm.row("alerts")["state"] == "delivered"


def test_zones_keep_their_order_and_a_refused_alert_holds_up_no_other(tmp_path, webhook):
    firm = firm_for(tmp_path, webhook.url, since="2007-12-03")
    firm.backfill("2007-12-03", "2008-08-29")
    webhook.refuses = lambda message: "→ yellow" in message["title"]
    firm.daily("2008-12-31")
    assert webhook.titles("exception on 2008-10-15")
    assert webhook.titles("→") == []
    webhook.refuses = lambda message: False
    firm.daily("2008-12-31")
    assert [title.split()[4] for title in webhook.titles("→")] == ["yellow", "red"]


def test_a_run_that_dies_after_sending_sends_nothing_twice(tmp_path, webhook, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    firm = firm_for(tmp_path, webhook.url)
    firm.backfill("2008-09-02", "2008-09-12")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(deliver, "merge", die)
        firm.daily("2008-09-15")
    assert (len(webhook.received), firm.row("alerts")["state"]) == (1, "pending")
    firm.daily("2008-09-15")
    assert (len(webhook.received), firm.row("alerts")["state"]) == (1, "delivered")


def test_a_hanging_endpoint_costs_a_bounded_time_and_loses_nothing(tmp_path, webhook, monkeypatch):
    firm = firm_for(tmp_path, webhook.url)
    firm.backfill("2008-09-02", "2008-09-03")
    with monkeypatch.context() as patch:
        patch.setattr(destination, "SEND_SECONDS", 0.5)
        webhook.hangs = True
        assert "did not answer within" in firm.daily("2008-10-31").warnings[-1]
    assert webhook.requests <= 3 < len(firm.table("alerts", state="pending"))
    webhook.hangs = False
    firm.daily("2008-10-31")
    assert len(webhook.received) == len(firm.table("alerts", state="delivered")) > 3


def test_alerts_from_before_there_was_a_url_are_not_sent_later(tmp_path, webhook):
    firm = firm_for(tmp_path)
    firm.backfill("2008-09-02", "2008-09-12")
    firm.daily("2008-09-15")
    firm.settings["alerts"] = {"urls": [webhook.url]}
    firm.daily("2008-09-16")
    assert webhook.received == []
    assert "not sent: no URL" in firm.invoke("alerts").output


def test_a_book_name_stays_text(tmp_path, webhook, mailbox):
    firm = firm_for(tmp_path, webhook.url, f"{mailbox.url}&format=html", book="<b>x<b> <!channel> @everyone")
    firm.backfill("2008-09-02", "2008-09-12")
    firm.daily("2008-09-15")
    assert not re.search("<!channel|@everyone", json.dumps(webhook.received))
    html = mailbox.received[0].get_body(("html",)).get_content()
    assert "&lt;b&gt;x" in html
    assert "<b>x" not in html


def test_the_trial_names_each_url_by_position_and_stores_nothing(tmp_path, webhook, sandbox):
    firm = firm_for(tmp_path / "firm", webhook.url, Webhook().url)
    firm.save()
    result = firm.command("alerts", "--test", env=sandbox.env)
    assert (result.returncode, result.stdout) == (1, "alerts.urls[0] accepted the trial.\n")
    assert result.stderr == "Error: alerts.urls[1] could not be reached, or refused the message.\n"
    assert "Nothing is wrong" in webhook.message("trial")
    assert not firm.output.exists()
    assert firm.invoke("alerts").output == "No alerts so far.\n"


@pytest.mark.parametrize("settings", [{"alerts": {"urls": [[SECRET]]}}, {"alerts": {"url": SECRET}}])
def test_a_configuration_error_does_not_repeat_a_url(tmp_path, settings):
    with pytest.raises(ConfigError) as raised:
        Firm(tmp_path, **settings).daily()
    assert SECRET not in str(raised.value)
