"""From the desks' parts to the books: how they nest, and under which name each is published when."""

import datetime
from collections.abc import Iterable, Mapping

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.book_parts import BookPart, PositionKind
from tasks.portfolio.books import Book
from tasks.portfolio.snapshots import Snapshots
from tasks.settings.books import BookSettings, ancestors
from tasks.settings.calendars import Dates

# For each of some names, the business days on which something is true of it.
_Days = dict[str, Booleans]


def nest(parts: Iterable[Snapshots], settings: BookSettings, dates: Dates) -> dict[str, Book]:
    """Every desk and all its parents, in order of name."""
    parts_of: dict[str, dict[BookPart, Snapshots]] = {}
    for snapshots in sorted(parts, key=lambda each: each.part.order):
        for origin, days in _counted_in(snapshots.part, settings, dates).items():
            parts_of.setdefault(origin, {})[snapshots.part] = snapshots.only_on(days)

    names_of = {}
    for origin, own in parts_of.items():
        # Stray rows alone make no book.
        first_days = [each.first_day for part, each in own.items() if part.kind is not PositionKind.STRAY]
        if first_days:
            names_of[origin] = _published_names(origin, min(first_days), settings, dates)

    children_of = _children(names_of, settings)
    books = {
        name: Book(name, origin, days, parts_of[origin], children_of[origin])
        for origin, names in names_of.items()
        for name, days in names.items()
    }
    return {name: books[name] for name in sorted(books)}


def _counted_in(part: BookPart, settings: BookSettings, dates: Dates) -> _Days:
    """The days on which a part counts in each book, by that book's origin."""
    if part.kind is PositionKind.STRAY:
        parent = _parent(part.origin)
        return _within(settings.origin(parent), settings, dates) if parent else {}
    is_active = _is_active(part.origin, settings, dates)
    return {origin: days & is_active for origin, days in _within(part.origin, settings, dates).items()}


def _within(origin: str, settings: BookSettings, dates: Dates) -> _Days:
    """The days on which a book is within each book above it, and itself, by their origins."""
    within: _Days = {}
    for name, days in _names(origin, settings, dates).items():
        for parent in map(settings.origin, ancestors(name)):
            within[parent] = within.get(parent, False) | days
    return within | {origin: np.ones(len(dates), bool)}


def _published_names(origin: str, first_day: int, settings: BookSettings, dates: Dates) -> _Days:
    """The days on which a book exists under each name. One that never does keeps its origin."""
    exists = (np.arange(len(dates)) >= first_day) & _is_active(origin, settings, dates)
    names = {name: days & exists for name, days in _names(origin, settings, dates).items()}
    return {name: days for name, days in names.items() if days.any()} or {origin: exists}


def _children(names_of: Mapping[str, _Days], settings: BookSettings) -> dict[str, _Days]:
    """For each book, the days on which each child is directly under it. A child goes by its first name."""
    children_of: dict[str, _Days] = {origin: {} for origin in names_of}
    for origin in sorted(names_of):
        child = next(iter(names_of[origin]))
        for name, days in names_of[origin].items():
            parent = settings.origin(_parent(name))
            if parent in children_of:
                children_of[parent][child] = children_of[parent].get(child, False) | days
    return children_of


def _names(origin: str, settings: BookSettings, dates: Dates) -> _Days:
    """The days on which a book has each of its names."""
    spells = settings.spells(origin)
    ends = [*(since for since, _ in spells[1:]), datetime.date.max]
    names: _Days = {}
    for (since, name), until in zip(spells, ends, strict=True):
        days = (dates >= np.datetime64(since)) & (dates < np.datetime64(until))
        names[name] = names.get(name, False) | days
    return names


def _parent(name: str) -> str:
    """The name of the book directly above, or "" at the top."""
    return name.rpartition("/")[0]


def _is_active(origin: str, settings: BookSettings, dates: Dates) -> Booleans:
    """The days before a book is retired."""
    return dates < np.datetime64(settings.retired_from(origin) or datetime.date.max)
