"""The page on the checks and the other statuses."""

from docs.pages.markdown import page, table
from tasks.quality.checks import CHECK_GROUPS, Alerts
from tasks.quality.reason_catalogue import Reason, Topic

_ON_STATUSES = """\
Every figure has a *status*: `ok`, or its reasons for doubt, joined by `; `. Each reason is a name from this
page, and may be followed by `: detail`. A *check* tests the inputs, and its name is also the reason on the
figures that it flags."""
_ON_CHECKS = """\
A `critical` finding withholds the books that it touches, a `warning` flags them, and `info` is only recorded.
You can [set the severities](../inputs.md#checks) that are marked †. After mending an input,
[restate](../audit.md#restating) any published day that it made wrong.

A check that flags a book's official figures raises [`suspect_data`](../operations.md#suspect-data), with the
title under *alert*. One that withholds them raises `withheld` instead."""


def statuses_page():
    lines = ["", "## Checks", "", _ON_CHECKS]
    for group in CHECK_GROUPS:
        header = ("check", "severity", "finds", "remedy", "alert")
        rows = [_check_row(check.declared) for check in group]
        lines += ["", f"### {group.__doc__.removesuffix('.')}", *table(header, rows)]
    lines += ["", "## Other statuses"]
    for topic in Topic:
        meanings = [reason.meaning for reason in Reason if reason.meaning.topic is topic]
        rows = [(f"`{meaning.name}`", meaning.means, meaning.remedy) for meaning in meanings]
        lines += ["", f"### {topic.value}", *table(("status", "means", "remedy"), rows)]
    return page("Statuses and checks", _ON_STATUSES, "tasks/quality", lines)


def _check_row(declared):
    severity = f"{declared.severity} †" if declared.is_adjustable else declared.severity
    if isinstance(declared.alert, Alerts):
        alert = f'"{declared.alert.headline}". {declared.alert.when.value}'
    else:
        alert = f"None. {declared.alert.reason}"
    return f"`{declared.name}`", severity, declared.finds, declared.remedy, alert
