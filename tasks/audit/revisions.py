"""A revision: a change to an input that published figures may rest on."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple


class Revision(NamedTuple):
    """A row of an input that has changed since it was used."""

    table: str  # the `input_*` table that keeps it
    text: str
    date: datetime.date
    book: str | None
    instrument: str | None
    is_late: bool = False  # the row is new
    is_slight: bool = False  # it is of a kind that sound feeds send daily, and so is only reported


def differences(was: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """Each named value that has changed, as in "quantity from 100 to 120"."""
    return [
        f"{name} from {shown(was.get(name))} to {shown(now.get(name))}"
        for name in {**was, **now}
        if was.get(name) != now.get(name)
    ]


def shown(value: Any) -> str:
    if value is None:
        return "nothing"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
