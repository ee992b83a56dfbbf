"""What there is to say of a day: its books' figures, and the notices that need attention."""

from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from tasks.formats import counted
from tasks.quality.checks import Severity

Row = dict[str, Any]
# A message about every book names them all, if there are no more than so many.
_NAMED_ANYWAY = 4


class NoticeKind(NamedTuple):
    label: str
    severity: Severity


# In the order of display.
KINDS = {
    "run_failed": NoticeKind("Last run", "critical"),
    "stale": NoticeKind("Stale", "critical"),
    "withheld": NoticeKind("Withheld", "critical"),
    "data_rejected": NoticeKind("Data rejected", "critical"),
    "limit_breach": NoticeKind("Over limit", "critical"),
    "red_zone": NoticeKind("Red zone", "critical"),
    "run_unfinished": NoticeKind("Last run", "warning"),
    "limit_warning": NoticeKind("Near limit", "warning"),
    "limit_unknown": NoticeKind("Limit unchecked", "warning"),
    "exception": NoticeKind("Exception", "warning"),
    "yellow_zone": NoticeKind("Yellow zone", "warning"),
    "backtest_rejected": NoticeKind("Backtest", "warning"),
    "model_changed": NoticeKind("New model", "warning"),
    "fallback": NoticeKind("Fallback", "warning"),
    "flagged": NoticeKind("Flagged", "warning"),
    "data_warning": NoticeKind("Data warning", "warning"),
    "undelivered": NoticeKind("Undelivered", "warning"),
    "back_to_green": NoticeKind("Green again", "info"),
    "restated": NoticeKind("Restated", "info"),
    "provisional": NoticeKind("Provisional", "info"),
}


@dataclass(frozen=True)
class Notice:
    """Something that needs attention, of one of the `KINDS`, about one book or about none."""

    kind: str
    message: str
    book: str | None = None

    @property
    def severity(self) -> Severity:
        return KINDS[self.kind].severity


@dataclass(frozen=True)
class Topic:
    """The notices of one kind: each distinct message, with the books that it is about."""

    label: str
    severity: Severity
    messages: dict[str, list[str]]


@dataclass(frozen=True)
class DayStatus:
    """A day's notices, and its `books`: the rows of `summary`, each parent before its children."""

    as_of: date
    books: list[Row]
    notices: list[Notice]
    undelivered_alerts: list[Row]
    last_run: Row | None = None

    @property
    def currency(self) -> str:
        return str(self.books[0]["currency"])

    @property
    def regimes(self) -> list[str]:
        return sorted({book["regime"] for book in self.books} - {None})

    @property
    def has_limits(self) -> bool:
        return any(book["var_limit"] for book in self.books)

    @property
    def severity(self) -> str:
        found = {notice.severity for notice in self.notices}
        return next((severity for severity in ("critical", "warning") if severity in found), "ok")

    @property
    def headline(self) -> str:
        if self.severity == "ok":
            return "Nothing needs attention"
        problems = [notice for notice in self.notices if notice.severity != "info"]
        books = len({notice.book for notice in problems} & {book["book"] for book in self.books})
        share = f"{books} of {counted(len(self.books), 'book')}"
        if any(notice.kind in ("run_failed", "stale") for notice in problems):
            return f"The pipeline and {share} need attention" if books else "The pipeline needs attention"
        if books:
            return f"{share} needs attention" if books == 1 else f"{share} need attention"
        return f"{counted(len(problems), 'notice')} to look at"

    def topics(self, book: str | None = None) -> list[Topic]:
        """The notices by kind: all of them, or one book's, which then need not name it."""
        chosen = [notice for notice in self.notices if book is None or notice.book == book]
        by_kind: dict[str, dict[str, list[str]]] = {}
        for notice in dict.fromkeys(chosen):
            books = by_kind.setdefault(notice.kind, {}).setdefault(notice.message, [])
            if notice.book and book is None:
                books.append(notice.book)
        return [
            Topic(KINDS[kind].label, KINDS[kind].severity, self._briefly(messages))
            for kind, messages in by_kind.items()
        ]

    def _briefly(self, messages: dict[str, list[str]]) -> dict[str, list[str]]:
        """The messages with their books, but "All 12 books" in place of a long list of them all."""
        brief: dict[str, list[str]] = {}
        for message, books in messages.items():
            if len(books) > _NAMED_ANYWAY and set(books) == {row["book"] for row in self.books}:
                brief[f"All {len(books)} books: {message}"] = []
            else:
                brief[message] = books
        return brief

    def as_json(self) -> Row:
        """The status as plain values. The store holds null where a figure is missing, never NaN."""
        return {
            "as_of": self.as_of,
            "currency": self.currency,
            "severity": self.severity,
            "stale": any(notice.kind == "stale" for notice in self.notices),
            "notices": [
                {"kind": item.kind, "severity": item.severity, "book": item.book, "message": item.message}
                for item in self.notices
            ],
            "books": self.books,
            "last_run": self.last_run,
            "undelivered_alerts": self.undelivered_alerts,
        }
