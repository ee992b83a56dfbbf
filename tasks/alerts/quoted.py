"""The published rows that the alerts quote."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from tasks.publish.news import is_regulatory
from tasks.quality.reasons import Status, read_status
from tasks.settings.bases import counted_bases
from tasks.settings.config import Config
from tasks.store import Store

Row = Mapping[str, Any]

# Far enough back to find a book's day before, across any closure of the market.
_BEFORE = timedelta(days=14)


class Quoted:
    """The rows of `summary` and `traffic_light` from `first` to `last`, by day and book."""

    def __init__(self, config: Config, store: Store, first: date, last: date) -> None:
        self._config = config
        summary = store.read("summary", first - _BEFORE, last).to_pylist()
        self.summary: dict[tuple[date, str], Row] = {(row["as_of"], row["book"]): row for row in summary}
        self._dates = sorted({as_of for as_of, _ in self.summary})
        traffic_light = store.read("traffic_light", first, last, where=is_regulatory(config.headline_regime))
        self._judged: dict[tuple[date, str], list[Row]] = {}
        for row in traffic_light.to_pylist():
            self._judged.setdefault((row["as_of"], row["book"]), []).append(row)

    def status(self, as_of: date, book: str) -> Status:
        return read_status(self.summary[as_of, book]["status"])

    def latest(self, book: str, before: date = date.max) -> Row | None:
        """The book's latest row of `summary`, under whichever name it had then."""
        name_on = self._config.books.name_on
        keys = [(as_of, name_on(book, as_of)) for as_of in self._dates if as_of < before]
        return next((self.summary[key] for key in reversed(keys) if key in self.summary), None)

    def bases(self, as_of: date, book: str) -> list[str]:
        """The P&L bases on which the book's exceptions count."""
        available = {row["basis"] for row in self._judged.get((as_of, book), ())}
        return counted_bases(self._config.backtest.bases, self._config.headline_regime, available)

    def judged(self, as_of: date, book: str) -> list[Row]:
        """The book's rows of `traffic_light` on those bases."""
        bases = self.bases(as_of, book)
        return [row for row in self._judged.get((as_of, book), ()) if row["basis"] in bases]
