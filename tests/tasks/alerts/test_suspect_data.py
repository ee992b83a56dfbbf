"""Each check that can flag a figure alerts, once for a cause, or says why not."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tasks.alerts.figures import no_capital
from tasks.alerts.suspect_data import suspect_data
from tasks.book_parts import BookPart
from tasks.quality.checks import CHECKS, Alerts, ContractCheck, PositionCheck, PriceCheck, SensitivityCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.materiality import first_few
from tasks.quality.reasons import OK, read_status
from tasks.quality.subjects import SubjectKind
from tasks.settings.business_days import BusinessDays
from tasks.settings.calendars import Calendar
from tests.support.desks import TODAY, bond, desks, forward, option, swap
from tests.support.firm import holding
from tests.support.flat_book import EVE, HISTORICAL
from tests.support.world import days, held, world_firm

WEEKDAYS = Calendar("weekdays")
DAYS = BusinessDays(WEEKDAYS.days(np.datetime64("2020-01-01"), np.datetime64("2020-03-01")), WEEKDAYS)
# The checks that flag in silence. One more is a decision, to be made here too.
SILENT = {"price_gap", "proxy_used", "unknown_shock"}


def found(check, first, last=None, name="A"):
    if SubjectKind.INSTRUMENT in check.declared.touches:
        subject = Subject.of_instrument(name)
    elif SubjectKind.POSITIONS in check.declared.touches:
        subject = Subject.of_positions(BookPart.held(name), name)
    else:
        subject = Subject.of_book(name)
    return Finding(check, f"{name} is odd on day {first}.", subject, Span(first, last), DAYS.date(first))


def told(findings, days=range(30)):
    """The alerts that the record would keep, for a book whose published status names the latest findings."""
    kept = {}
    for day in days:
        latest = {each.subject: each.flag for each in findings if each.touches(day, day)}
        status = read_status(first_few([*latest.values()][::-1]).text)
        for alert in suspect_data(findings, DAYS, DAYS.date(day), {"desk": status, "other": OK}):
            kept.setdefault(alert["alert_id"], alert)
    return list(kept.values())


def days_of(alerts):
    return [DAYS.on_or_before(alert["as_of"]) for alert in alerts]


@pytest.mark.parametrize("check", [check for check in CHECKS.values() if check.declared.can_flag], ids=str)
def test_a_check_that_can_flag_a_figure_alerts_once_or_says_why_not(check):
    declared = check.declared.alert
    assert isinstance(declared, Alerts) == (check not in SILENT)
    if check in SILENT:
        assert len(declared.reason.split()) > 10
        return
    (alert,) = told([found(check, 3, FOR_EVER)])
    assert alert["title"] == f"tailrun: {declared.headline} on {DAYS.date(3)}"
    assert alert["message"].startswith("A is odd on day 3. The figures of desk for")


def test_a_finding_that_flags_no_figure_raises_no_alert():
    finding = found(ContractCheck.OLD_QUOTE, 3, 9)
    of_another = read_status("old_quote: B 2020-01-06; and 2 more")
    assert not list(suspect_data([finding], DAYS, DAYS.date(3), {"desk": OK, "other": of_another}))


def test_a_value_that_is_amiss_in_each_snapshot_is_told_once():
    assert days_of(told([found(PositionCheck.VALUE_MISMATCH, day) for day in range(3, 9)])) == [3]


def test_books_without_capital_share_one_alert_a_month():
    lacking = read_status("no_capital: the stress period is too short")
    statuses = {"firm": lacking, "firm/a": lacking, "firm/b": OK}
    alerts = {alert["alert_id"]: alert for day in range(30) for alert in no_capital(DAYS.date(day), statuses)}
    assert [alert["as_of"].month for alert in alerts.values()] == [1, 2]
    assert all("firm/a" in alert["title"] and "too short" in alert["message"] for alert in alerts.values())
    assert not no_capital(DAYS.date(0), {"firm/b": OK})


@pytest.mark.slow
def test_pnl_that_always_comes_a_day_late_is_told_once_and_so_is_a_limit_that_ends(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=1000))
    limits = {"2023-05-01": 1e6, "2023-06-28": None}
    firm.limits = [{"date": day, "book": "desk", "measure": "var", "limit": at} for day, at in limits.items()]
    firm.pnl = []
    for number, (yesterday, day) in enumerate(pairwise(days("2023-06-26", "2023-06-29"))):
        firm.pnl.append({"date": yesterday, "book": "desk", "reported": number})
        firm.daily(day)
    assert sorted(firm.table("alerts", kind="suspect_data")["title"]) == [
        "tailrun: a limit has ended on 2023-06-28",
        "tailrun: the front office's P&L has not come on 2023-06-27",
    ]


@pytest.mark.slow
def test_late_pnl_is_told_though_another_input_is_gone_that_evening(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=1000))
    firm.limits = [
        {"date": "2023-05-01", "book": "desk", "measure": each, "limit": 1e6} for each in ("var", "es")
    ]
    firm.pnl = [{"date": "2023-06-28", "book": "desk", "reported": 1}]
    firm.daily("2023-06-28")
    firm.limits.pop()
    firm.daily("2023-06-29")
    titles = firm.table("alerts", kind="suspect_data")["title"]
    assert len(titles) == 2 and titles.str.contains("P&L has not come").sum() == 1


def test_a_fault_that_is_found_afresh_each_day_is_told_again_only_after_a_break():
    findings = [found(ContractCheck.BAD_QUOTE, day) for day in (3, 4, 5, 9, 10)]
    assert days_of(told(findings)) == [3, 9]


def test_a_fault_of_each_weekly_snapshot_is_one_cause_even_if_it_began_on_a_backfilled_day():
    findings = [found(SensitivityCheck.GAMMA_WITHOUT_LADDER, day, day + 4) for day in (0, 5, 10, 15)]
    (alert,) = told(findings, days=range(7, 30))
    assert (alert["as_of"], alert["book"]) == (DAYS.date(7), "A")
    assert "A is odd on day 5." in alert["message"] and f"--from {DAYS.date(0)}" in alert["message"]


def test_what_begins_together_is_one_alert_and_mending_a_part_does_not_repeat_it():
    check = SensitivityCheck.STALE_SENSITIVITIES
    findings = [found(check, 3, 4 + turn, name) for turn, name in enumerate("ABCDE")]
    (alert,) = told(findings)
    assert alert["book"] is None and "And 2 more like these." in alert["message"]


def test_a_new_fault_is_told_while_an_old_one_is_still_in_the_window():
    findings = [found(PriceCheck.STALE_PRICE, day, FOR_EVER) for day in (2, 8, 14, 20)]
    assert days_of(told(findings, days=range(16, 30))) == [16, 20]


def test_a_row_without_a_date_flags_every_day_and_is_told_once():
    undated = Finding(PriceCheck.UNREADABLE_PRICE, "No date.", Subject.of_instrument("A"), Span(None))
    assert days_of(told([undated], days=range(5, 30))) == [5]


def test_a_spike_is_not_told_after_its_jump():
    jump = found(PriceCheck.PRICE_JUMP, 3)
    spike = Finding(PriceCheck.SPIKE, "It came back.", jump.subject, Span(4, FOR_EVER), jump.date)
    assert days_of(told([jump, spike])) == [3] and days_of(told([spike])) == [4]


def test_a_flagged_bond_and_its_relatives_alert_once_each(tmp_path):
    books = {
        "bad": [(bond("misquoted"), 1e7)],
        "old": [(bond("unquoted"), 1e7)],
        "wide": [(bond("cheap"), 1e7)],
        "expired": [(swap("matured", "2017-02-15"), 1e6), (swap("live"), 1e6)],
        "unit": [(forward("in cents", strike=110), 1e6)],
        "put": [(option("dear"), -1000)],
        "sound": [("NASDAQ", 100)],
    }
    firm = desks(tmp_path, books, risk=HISTORICAL)
    tomorrow = "2017-03-02"
    quotes = {
        "misquoted": {EVE: 104, TODAY: 1040, tomorrow: 1040},
        "unquoted": {"2017-02-10": 104},
        "cheap": {TODAY: 85},
        "dear": {TODAY: 3000},
    }
    for name, prices in quotes.items():
        firm.prices[name] = pd.Series(prices).rename(pd.Timestamp)
    firm.positions += [
        holding(day, "expired", name, 1e6) for day in (TODAY, tomorrow) for name in ("matured", "live")
    ]
    firm.daily(TODAY)
    firm.daily(tomorrow)

    alerts = firm.table("alerts", kind="suspect_data")
    flagged = {
        "a contract's price cannot be used": "bad and put",
        "a contract's price is old": "old",
        "a bond's credit risk is left out": "wide",
        "a contract is held after its maturity": "expired",
        "a term may be in the wrong unit": "unit",
    }
    assert sorted(alerts["title"]) == sorted(f"tailrun: {headline} on {TODAY}" for headline in flagged)
    messages = alerts.set_index("title")["message"]
    for headline, names in flagged.items():
        assert f"The figures of {names} for {TODAY}" in messages[f"tailrun: {headline} on {TODAY}"]
