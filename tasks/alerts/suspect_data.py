"""Alerts for doubts that have flagged the evening's official figures. Each cause is told of once."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from tasks.alerts.causes import Cause, causes_on
from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.formats import a_few, restate_command
from tasks.quality.checks import Alerts
from tasks.quality.findings import Finding
from tasks.quality.reasons import Status
from tasks.settings.business_days import BusinessDays

_QUOTED_AT_MOST = 3


def suspect_data(
    findings: Sequence[Finding], days: BusinessDays, as_of: date, statuses: Mapping[str, Status]
) -> Iterator[Alert]:
    """An alert for each cause. `statuses` has those of the books whose figures were written for the day.

    A cause that lasts gives the same alert on each day, and the record keeps only the first.
    """
    for cause in causes_on(days.on_or_before(as_of), findings, statuses):
        declared = cause.check.declared.alert
        assert isinstance(declared, Alerts)
        since = days.date(cause.since)
        yield alert(
            AlertKind.SUSPECT_DATA,
            identity=[cause.check, since],
            as_of=as_of,
            book=cause.book,
            severity="warning",
            title=f"{declared.headline} on {as_of}",
            message=_message(cause, since, as_of),
        )


def _message(cause: Cause, since: date, as_of: date) -> str:
    sentences = [finding.message for finding in cause.findings[:_QUOTED_AT_MOST]]
    if len(cause.findings) > _QUOTED_AT_MOST:
        sentences.append(f"And {len(cause.findings) - _QUOTED_AT_MOST:,} more like these.")
    command = restate_command(cause.wrong_from or since, as_of)
    sentences.append(
        f"The figures of {a_few(cause.flagged_books)} for {as_of} are published, and flagged. If you "
        f"correct anything, run {command}, with --waive-exceptions if the fault caused any."
    )
    return " ".join(sentences)
