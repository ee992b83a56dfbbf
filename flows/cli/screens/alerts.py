"""The alerts on the record, and whether each was delivered."""

from collections.abc import Sequence
from typing import Any

from flows.cli.terminal import say

_NEWEST_SHOWN = 20
_STYLES = {"critical": "bold red", "warning": "bold yellow", "info": "bold"}
_STATES = {
    "delivered": "delivered",
    "pending": "NOT DELIVERED YET",
    "no_url": "not sent: no URL was configured",
}


def show_alerts(rows: Sequence[dict[str, Any]], *, show_all: bool) -> None:
    """Print all of these rows of `alerts`, or else the last few and the undelivered."""
    if not rows:
        say("No alerts so far.")
        return
    first_shown = 0 if show_all else len(rows) - _NEWEST_SHOWN
    shown = [row for turn, row in enumerate(rows) if turn >= first_shown or row["state"] == "pending"]
    if len(shown) < len(rows):
        say(f"{len(rows) - len(shown):,} earlier alerts are left out; --all lists them.\n")
    for row in shown:
        heading = f"{row['as_of']}  {row['kind']}  {row['alert_id']}  {_STATES[row['state']]}"
        say(heading, _STYLES[row["severity"]])
        say(f"  {row['message']}")
        if row["last_error"]:
            say(f"  Attempt {row['attempts']}: {row['last_error']}", "red")
