"""The layouts on the record: what each file is held to, and the rows that keep tonight's."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from tasks.ingest.layouts import FileLayout, Layout
from tasks.inputs import InputKind
from tasks.settings.sources import Source
from tasks.store import Store
from tasks.store.tables.layouts import LAYOUTS

# These say nothing of how a file is read. A URL may hold a password, and a query's name has its database.
_NOT_OF_READING = {"url", "timeout", "date"}


@dataclass(frozen=True)
class Recorded:
    """One file's row, as JSON. The files of a pattern mostly share theirs."""

    layout_text: str
    books_text: str

    @classmethod
    def of(cls, layout: Layout, books: Sequence[str]) -> "Recorded":
        facts = vars(layout) | {"other_columns": sorted(layout.other_columns)}
        return cls(json.dumps(facts, ensure_ascii=False, sort_keys=True), json.dumps(sorted(books)))

    @cached_property
    def layout(self) -> Layout:
        return Layout(**json.loads(self.layout_text))

    @property
    def books(self) -> list[str]:
        return list(json.loads(self.books_text))


@dataclass(frozen=True)
class RecordedSource:
    """The latest row of each of one source's files."""

    files: Mapping[str, Recorded]

    @cached_property
    def layouts(self) -> list[Layout]:
        """Each that some file has."""
        return [each.layout for each in {each.layout_text: each for each in self.files.values()}.values()]

    @property
    def books(self) -> set[str]:
        return {book for each in set(self.files.values()) for book in each.books}

    def for_a_new_file(self) -> Iterator[Layout]:
        """The layouts that it may have. A file that showed no form does not thereby allow every one."""
        for layout in self.layouts:
            alike = [other.forms for other in self.layouts if other.columns == layout.columns]
            shown = {option: form for forms in alike for option, form in forms.items()}
            yield replace(layout, forms=shown | layout.forms)

    def kept_of(self, file: FileLayout) -> Recorded:
        """The row for a file as it is tonight. A form that it does not show tonight is remembered."""
        was = self.files.get(file.file)
        forms = (was.layout.forms if was else {}) | file.layout.forms
        return Recorded.of(replace(file.layout, forms=forms), file.books)


class RecordedLayouts:
    """All the rows of the table. A source whose options have been edited is a new one, and has none."""

    def __init__(self, store: Store) -> None:
        self._files: dict[tuple[str, str], dict[str, Recorded]] = {}
        recorded = lru_cache(maxsize=None)(Recorded)
        for row in store.read(
            LAYOUTS.name, columns=["input", "source", "file", "layout", "books"]
        ).to_pylist():
            files = self._files.setdefault((row["input"], row["source"]), {})
            files[row["file"]] = recorded(row["layout"], row["books"])

    def of(self, kind: InputKind, source: Source) -> RecordedSource:
        return RecordedSource(self._files.get((kind.name, _as_text(source)), {}))


def as_row(kind: InputKind, file: FileLayout, kept: Recorded) -> dict[str, str]:
    return {
        "input": kind.name,
        "source": _as_text(file.source),
        "file": file.file,
        "layout": kept.layout_text,
        "books": kept.books_text,
    }


def _as_text(source: Source) -> str:
    options = source.model_dump(mode="json", exclude=_NOT_OF_READING, exclude_defaults=True)
    return json.dumps(options, ensure_ascii=False, sort_keys=True)
