"""Endpoints that throttle, refuse and dawdle."""

import json
from datetime import date

import pytest
from apprise.plugins.custom_json import NotifyJSON
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from tasks.alerts.deliver import deliver
from tasks.alerts.events import emit_alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.alerts.outbox import store_alerts
from tasks.settings.loading import load_config
from tasks.store import writing
from tests.support.endpoints import free_port
from tests.support.firm import Firm


@pytest.fixture
def firm(tmp_path, webhook):
    return Firm(tmp_path, alerts={"urls": [webhook.url]})


def made_up(title, severity="warning", message="Made up."):
    return alert(AlertKind.TEST, title, date(2023, 6, 30), None, severity, title, message)


def send(firm, alerts, announce=lambda alert: None):
    config = load_config(firm.save())
    with writing(firm.output) as transaction:
        store_alerts(transaction, alerts, config, "run")
        return deliver(transaction, config, "run", announce)


def test_sixty_alerts_all_reach_an_endpoint_that_takes_one_a_second_and_the_critical_ones_first(
    firm, webhook, pauses
):
    webhook.refuses = lambda message: len(webhook.received) >= 10 + int(pauses.seconds)
    assert not send(
        firm, [made_up(str(number), "critical" if number >= 55 else "warning") for number in range(60)]
    ).problems
    assert webhook.titles() == [f"tailrun: {number}" for number in (*range(55, 60), *range(55))]


def test_alerts_that_are_refused_for_good_hold_up_no_other(firm, webhook):
    webhook.refuses = lambda message: "refused" in message["title"]
    assert (
        send(firm, [*(made_up(f"refused {number}") for number in range(3)), made_up("new")]).undelivered == 3
    )
    assert webhook.titles() == ["tailrun: new"]


def test_a_message_is_cut_to_the_services_limit_and_keeps_its_id(firm, webhook, monkeypatch):
    monkeypatch.setattr(NotifyJSON, "body_maxlen", 1024)
    long = made_up("long", message="word " * 500)
    send(firm, [long])
    (message,) = (each["message"] for each in webhook.received)
    assert 1000 < len(message) <= 1024 and "cut short" in message and message.endswith(long["alert_id"])


@pytest.mark.slow
def test_an_endpoint_that_answers_in_five_seconds_is_sent_to_once(firm, webhook):
    webhook.seconds_to_answer = 5
    for _ in range(2):
        assert not send(firm, [made_up("slow")]).problems
    assert webhook.requests == 1


@pytest.mark.slow
def test_an_event_is_recorded_only_once_the_server_has_it(firm, shared_server):
    nowhere = {PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api", PREFECT_CLIENT_MAX_RETRIES: 0}
    with temporary_settings(nowhere):
        assert "did not take its event" in send(firm, [made_up("event")], emit_alert).problems[0]
    assert "prefect" not in json.loads(firm.row("alerts")["delivered_to"])
    assert not send(firm, [], emit_alert).problems
    assert "prefect" in json.loads(firm.row("alerts")["delivered_to"])
