"""What an output folder says after an evening, and how it differs from that of the unbroken run."""

import math
from dataclasses import dataclass
from datetime import date

from tasks.alerts.kinds import AlertKind
from tasks.inputs.declaration import Touches
from tasks.store import TABLES
from tasks.store.overwriting import Days, Overwrite

FIGURE_TABLES = {name: spec for name, spec in TABLES.items() if isinstance(spec.overwrite, Overwrite)}
# These take the figures at their word, and so tell nobody that an input is wrong.
_OF_FIGURES = (AlertKind.EXCEPTION, AlertKind.ZONE_CHANGE, AlertKind.LIMIT_BREACH, AlertKind.LIMIT_WARNING)
# A table that a restatement of an earlier day rewrites has that day's figures in it.
_AFTER_A_RESTATED_DAY = (Days.RESCORED, Days.RESTATED_OR_THE_NEXT, Days.RESTATED_OR_THE_NEXT_TEN)
_AWAITED = ("pending", "missing")


@dataclass(frozen=True)
class Record:
    rows: dict[str, dict[tuple, dict]]  # by table and key
    alerts: dict[str, str]  # the titles of those on the inputs or the run, by id
    findings: set[tuple]  # the day, book and check of those that are more than information

    @classmethod
    def read(cls, store):
        rows = {
            name: {
                tuple(row[column] for column in spec.key): row
                for row in store.read(name).drop_columns("run_id").to_pylist()
            }
            for name, spec in FIGURE_TABLES.items()
        }
        alerts = store.read("alerts", columns=["alert_id", "kind", "title"]).to_pylist()
        findings = store.read("data_quality").to_pylist()
        return cls(
            rows,
            alerts={row["alert_id"]: row["title"] for row in alerts if row["kind"] not in _OF_FIGURES},
            findings={
                (row["as_of"], row["book"], row["check"]) for row in findings if row["severity"] != "info"
            },
        )

    def var_of(self, book):
        """The book's newest one-day VaR."""
        return self.rows["summary"][max(key for key in self.rows["summary"] if key[1] == book)]["var"]


@dataclass(frozen=True)
class Change:
    """A row whose figures are not those of the unbroken run."""

    table: str
    day: date
    book: str | None
    text: str
    is_flagged: bool  # or withheld, or of a day that was refused


def changes(sound, broken, kind):
    """The rows that differ, after a break of this kind of input."""
    flagged = _flagged_days(sound, broken)
    if kind.checks.touches is Touches.NO_FIGURE:
        # What is made from a limit or from the front office's P&L has no status. A finding is its flag.
        for day, book in _days_with_findings(sound, broken):
            flagged.setdefault(book, set()).add(day)
    published = broken.rows["summary"]
    found = []
    for name, spec in FIGURE_TABLES.items():
        before, after = sound.rows[name], broken.rows[name]
        for key in before | after:
            if not (difference := _difference(before.get(key), after.get(key))):
                continue
            row = after.get(key) or before[key]
            day, book = row[spec.dated_by], row.get("book")
            if key not in after and (day, book) not in published:
                is_flagged = True
            elif _rests_on_earlier_days(spec):
                is_flagged = any(earlier <= day for earlier in flagged.get(book, ()))
            elif _serves_later_days(spec):
                is_flagged = any(later >= day for later in flagged.get(book, ()))
            elif "status" in row and key in after:
                is_flagged = _has_new_flag(before.get(key), row)
            else:
                is_flagged = day in flagged.get(book, ())
            found.append(
                Change(name, day, book, f"{name} {' '.join(map(str, key))}: {difference}", is_flagged)
            )
    return found


def _difference(before, after):
    if before is None or after is None:
        return "a new row" if before is None else "the row is gone"
    for name, old in before.items() if before != after else ():
        if not _is_same(old, after[name]) and name != "status":
            return f"{name} is {_shown(after[name])} for {_shown(old)}"
    return None


def _is_same(old, new):
    """To nine digits, as in `tailrun verify`: returns differ in their last bit if prices are scaled."""
    are_numbers = isinstance(old, float) and isinstance(new, float)
    return math.isclose(old, new, rel_tol=1e-9) if are_numbers else old == new


def _shown(value):
    return f"{value:,.8g}" if isinstance(value, float) else str(value)


def _flagged_days(sound, broken):
    """By book, the days on which any of its rows has a flag that the unbroken run lacks."""
    days = {}
    for name, spec in FIGURE_TABLES.items():
        for key, row in broken.rows[name].items():
            if _has_new_flag(sound.rows[name].get(key), row):
                days.setdefault(row.get("book"), set()).add(row[spec.dated_by])
    return days


def _days_with_findings(sound, broken):
    """From each new finding on, the days of its book and that book's parents, or without a book of all."""
    for since, named, _ in broken.findings - sound.findings:
        for day, book in broken.rows["summary"]:
            if day >= since and (named is None or f"{named}/".startswith(f"{book}/")):
                yield day, book


def _has_new_flag(before, row):
    is_flagged = row.get("status") not in (None, "ok", before and before.get("status"))
    return is_flagged or row.get("front_office") in _AWAITED


def _serves_later_days(spec):
    """Whether a row can be dated before the figures that it is made for, as a fit is."""
    return any(rule.on is Days.ANY_IN_A_RESTATEMENT for rule in spec.overwrite.rules)


def _rests_on_earlier_days(spec):
    return any(rule.on in _AFTER_A_RESTATED_DAY for rule in spec.overwrite.rules)
