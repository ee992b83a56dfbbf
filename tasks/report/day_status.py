"""What there is to say of a day: its books' figures, and the notices that need attention."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from tasks.formats import counted
from tasks.quality.checks import Severity

Row = dict[str, Any]
_NAMED_ANYWAY = 4


# In the order of display.
KINDS: dict[str, tuple[str, Severity]] = {
    "run_failed": ("Last run", "critical"),
    "stale": ("Stale", "critical"),
    "withheld": ("Withheld", "critical"),
    "data_rejected": ("Data rejected", "critical"),
    "limit_breach": ("Over limit", "critical"),
    "red_zone": ("Red zone", "critical"),
    "run_unfinished": ("Last run", "warning"),
    "limit_warning": ("Near limit", "warning"),
    "limit_unknown": ("Limit unchecked", "warning"),
    "exception": ("Exception", "warning"),
    "yellow_zone": ("Yellow zone", "warning"),
    "backtest_rejected": ("Backtest", "warning"),
    "model_changed": ("New model", "warning"),
    "fallback": ("Fallback", "warning"),
    "flagged": ("Flagged", "warning"),
    "data_warning": ("Data warning", "warning"),
    "undelivered": ("Undelivered", "warning"),
    "back_to_green": ("Green again", "info"),
    "restated": ("Restated", "info"),
    "provisional": ("Provisional", "info"),
}


@dataclass(frozen=True)
class Notice:
    kind: str
    message: str
    book: str | None = None

    @property
    def severity(self) -> Severity:
        return KINDS[self.kind][1]


@dataclass(frozen=True)
class Topic:
    """The notices of one kind: each distinct message, with the books that it is about."""

    label: str
    severity: Severity
    messages: dict[str, list[str]]


@dataclass(frozen=True)
class DayStatus:
    """`books` are the day's rows of `summary`, each parent before its children."""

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
            return f"{share} need{'s' * (books == 1)} attention"
        return f"{counted(len(problems), 'notice')} to look at"

    def topics(self, book: str | None = None) -> list[Topic]:
        """All the notices, or one book's, which then need not name it."""
        kinds: dict[str, dict[str, list[str]]] = {}
        for notice in dict.fromkeys(notice for notice in self.notices if book in (None, notice.book)):
            books = kinds.setdefault(notice.kind, {}).setdefault(notice.message, [])
            if notice.book and book is None:
                books.append(notice.book)
        return [
            Topic(*KINDS[kind], dict(self._briefly(*entry) for entry in messages.items()))
            for kind, messages in kinds.items()
        ]

    def _briefly(self, message: str, books: list[str]) -> tuple[str, list[str]]:
        is_all = len(books) > _NAMED_ANYWAY and set(books) == {row["book"] for row in self.books}
        return (f"All {len(books)} books: {message}", []) if is_all else (message, books)

    def as_json(self) -> Row:
        """Plain values. The store holds null where a figure is missing, never NaN."""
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
