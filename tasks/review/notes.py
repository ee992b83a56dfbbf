"""Putting the explanation of an exception on the record."""

from datetime import UTC, date, datetime

import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import ConfigError
from tasks.publish.news import is_regulatory
from tasks.regimes import REGIMES
from tasks.runs.identity import current_user
from tasks.runs.request import check_is_text
from tasks.runs.run import new_id
from tasks.settings.books import tidy_book
from tasks.settings.config import Config
from tasks.settings.section import suggestion
from tasks.store import TABLES, Store, writing
from tasks.store.merge import merge

_COLUMNS = ["as_of", "book", "model", "basis", "horizon_days", "confidence", "exception", "reason"]


def add_note(config: Config, book: str, as_of: date, text: str) -> str:
    """Record a note, and return the name that the book had on the day. It stands beside any earlier one."""
    if not text.strip():
        raise ConfigError("The note is empty. Say what caused the exception.")
    check_is_text("The note", text)
    check_is_text("--book", book)
    name = config.books.name_on(tidy_book(book), as_of)
    now = datetime.now(UTC)
    _check_is_exception(Store(config.output_folder).following(config.books, as_of), name, as_of)
    row = {"as_of": as_of, "book": name, "user": current_user(), "text": text.strip(), "noted_at": now}
    with writing(config.output_folder) as transaction:
        rows = pa.Table.from_pylist([row], TABLES["exception_notes"].schema)
        merge(transaction, "exception_notes", rows, new_id(now))
        transaction.commit()
    return name


def _is_exception() -> pc.Expression:
    """The rows of `traffic_light` that are an exception under any regime, or were one until waived."""
    can_count = is_regulatory(None)
    for regime in REGIMES:
        can_count |= is_regulatory(regime)
    return can_count & (pc.field("exception") | (pc.field("reason") == "waived"))


def _check_is_exception(store: Store, book: str, as_of: date) -> None:
    books = store.read("summary", as_of, as_of, ["book"])["book"].to_pylist()
    if not books:
        raise ConfigError(
            f"{as_of} is not a published day. Give the day of the loss, which the report lists."
        )
    if book not in books:
        raise ConfigError(f"There is no book {book!r} on {as_of}. {suggestion(book, books)}")
    is_own = _is_exception() & (pc.field("book") == book)
    if not len(store.read("traffic_light", as_of, as_of, _COLUMNS, is_own)):
        nearest = _nearest_exception(store, book, as_of)
        hint = f"Its nearest is on {nearest}." if nearest else "It has never had one."
        raise ConfigError(f"{book} had no exception on {as_of}. {hint}")


def _nearest_exception(store: Store, book: str, as_of: date) -> date | None:
    is_own = (pc.field("book") == book) & pc.field("exception")
    rows = store.read("summary", columns=["as_of", "book", "exception"], where=is_own)
    days: list[date] = rows["as_of"].to_pylist()
    return min(days, key=lambda day: abs(day - as_of), default=None)
