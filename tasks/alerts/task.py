"""The alerts step, as Prefect tasks. An alert is committed with its figures, and only then sent."""

from collections.abc import Sequence

from tasks.alerts.compose import compose_alerts
from tasks.alerts.deliver import deliver
from tasks.alerts.events import announce
from tasks.alerts.outbox import store_alerts
from tasks.formats import counted
from tasks.plan.work import Plan
from tasks.publish.news import BlockNews
from tasks.quality.findings import Finding
from tasks.runs import Run
from tasks.runs.steps import log, step
from tasks.runs.writer import Writer
from tasks.settings.config import Config
from tasks.store import Transaction


@step("raise alerts")
def raise_alerts(
    config: Config, plan: Plan, news: Sequence[BlockNews], findings: Sequence[Finding], writer: Writer
) -> list[str]:
    """Stage an alert for each exception, change of zone, breach, fallback, doubt and withheld book."""
    alerts = compose_alerts(config, plan, news, findings, writer.transaction)
    titles = [alert["title"] for alert in store_alerts(writer.transaction, alerts, config, writer.run.run_id)]
    log(" ".join([f"Raised {counted(len(titles), 'alert')}.", *(f"{title}." for title in titles[:10])]))
    return titles


@step("send alerts")
def send_alerts(config: Config, run: Run, transaction: Transaction) -> None:
    """Send each waiting alert to each URL, and emit its event."""
    delivery = deliver(transaction, config, run.run_id, announce)
    run.warnings += delivery.problems
    urls = counted(len(config.alerts.urls), "URL")
    log(f"Had {counted(delivery.waiting, 'alert')} for {urls}, of which {delivery.undelivered:,} must wait.")
