"""Parsing each file once, for as long as its content stays the same."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from tasks.ingest.cache import Cache
from tasks.ingest.cells.columns import Columns
from tasks.ingest.cells.date_text import EPOCH, NONE
from tasks.ingest.faults import Notes
from tasks.ingest.layouts import FileLayout
from tasks.ingest.origins import Content, Origin, current_digest
from tasks.ingest.table import UnavailableFile
from tasks.settings.sources import Source

Parser = Callable[[Content, Origin, Source, Notes], Columns]

# A longer file is often a whole history that changes daily. It is kept once its stamp shows it unchanged.
_MOST_ROWS_KEPT = 1_000_000


@dataclass(frozen=True)
class Outline:
    """What is known of a file without its rows."""

    notes: Notes
    count: int
    days: tuple[int, int] | None  # the first and the last, since 1970
    books: tuple[str, ...]


class ParsedFile:
    """One file, whose rows are parsed or taken from the cache when they are asked for.

    Making one fetches the file, unless its digest is known. Any method may raise a `Fault`.
    """

    def __init__(self, kind: str, source: Source, origin: Origin, parse: Parser, cache: Cache) -> None:
        self.source = source
        self.origin = origin
        self._parse = parse
        self._cache = cache
        self.digest, self._content = current_digest(origin, cache)
        # A query's digest is of its rows in any order, while what is read depends on the order.
        order = _digest_in_order(self._content) if isinstance(self._content, pa.Table) else ""
        self.key = cache.key(kind, source.model_dump_json(), origin.name, self.digest, order)
        self._rows_key = cache.key("rows", self.key)
        self._is_known = self._content is None
        self._long_rows: Columns | None = None
        self.outline = Outline(Notes(origin.name), 0, None, ())

    def read(self) -> None:
        """Fill in the outline."""
        self.outline = self._cache.get(self.key) or self._parsed()[0]
        self._content = None

    def rows(self) -> Columns:
        return self._long_rows or self._cache.get(self._rows_key) or self._parsed()[1]

    def layout(self, instruments: Sequence[str] = ()) -> FileLayout:
        """How it was read. Whoever has its rows at hand gives their `instruments`."""
        days = self.outline.days
        return FileLayout(
            source=self.source,
            file=self.origin.name,
            layout=self.outline.notes.layout,
            first_date=date.fromordinal(EPOCH + days[0]) if days else None,
            books=self.outline.books,
            instruments=instruments,
        )

    def _parsed(self) -> tuple[Outline, Columns]:
        content = self._content
        self._content = None
        if content is None:
            content, digest = self.origin.fetch()
            if digest != self.digest:
                raise UnavailableFile(f"{self.origin.name}: changed while it was being read. Run this again.")
        notes = Notes(self.origin.name)
        rows = self._parse(content, self.origin, self.source, notes)
        outline = Outline(notes, len(rows["row"]), _span(rows), _books(rows))
        if outline.count > _MOST_ROWS_KEPT and not self._is_known:
            self._long_rows = rows
        else:
            self._cache.put(self._rows_key, rows)
            self._cache.put(self.key, outline)
        return outline, rows


def _digest_in_order(rows: pa.Table) -> str:
    digest = hashlib.sha256(rows.schema.serialize())
    for batch in rows.to_batches():
        digest.update(batch.serialize())
    return digest.hexdigest()


def _books(rows: Columns) -> tuple[str, ...]:
    if "book" not in rows:
        return ()
    books = rows["book"]
    return tuple({books.labels[code]: None for code in np.unique(books.codes) if code >= 0})


def _span(rows: Columns) -> tuple[int, int] | None:
    days = rows["date"][rows["date"] != NONE] if "date" in rows else ()
    return (int(np.min(days)), int(np.max(days))) if len(days) else None
