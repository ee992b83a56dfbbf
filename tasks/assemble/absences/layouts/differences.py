"""How a file's layout differs from an earlier one. The order of its columns is no difference."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from tasks.ingest.cells.vocabulary import key
from tasks.ingest.faults import listing, quote
from tasks.ingest.layouts import OPEN_END, Layout, lasting_part
from tasks.inputs import INSTRUMENTS, OVERRIDES, POSITIONS, PRICES, InputKind


@dataclass(frozen=True)
class Differences:
    """Clauses for a message, each about one difference."""

    of_meaning: Sequence[str]  # the rows may mean something else than they did
    of_other_columns: Sequence[str]  # columns without a role have come or gone

    @property
    def size(self) -> tuple[int, int]:
        return len(self.of_meaning), len(self.of_other_columns)


def _order_of(date_format: str) -> str:
    return "day first" if re.search("%d.*%m", date_format) else "month first"


# For each form: its name in a message, how a value is shown, and what of it must stay the same.
_FORMS: Mapping[str, tuple[str, Callable[[str], str], Callable[[str], str]]] = {
    "date_format": ("the order of its dates", _order_of, _order_of),
    "decimal": ("its decimal mark", quote, str),
    "sheet": ("its sheet", quote, lasting_part),
}


def differences(kind: InputKind, was: Layout, now: Layout, may_lose_columns: bool) -> Differences:
    """If it `may_lose_columns`, something else notices whether a column that is gone was needed."""
    amounts = kind.schema.one_of
    if amounts and amounts[0] in was.columns and amounts[0] in now.columns:
        # Beside a quantity, a value only checks it.
        was = _without_roles(was, amounts[1:])
        now = _without_roles(now, amounts[1:])
    of_meaning = [*_of_roles(kind, was, now, may_lose_columns), *_of_series(was, now), *_of_forms(was, now)]
    # Terms and overrides are edited by hand, and one lost line break there would withhold most books.
    if OPEN_END in now.forms and OPEN_END not in was.forms and kind not in (INSTRUMENTS, OVERRIDES):
        of_meaning.append("the last line has lost its line break, so it may be cut short")
    return Differences(of_meaning, list(_of_other_columns(kind, was, now)))


def _without_roles(layout: Layout, roles: Sequence[str]) -> Layout:
    return replace(
        layout,
        columns={role: title for role, title in layout.columns.items() if role not in roles},
        other_columns=[*layout.other_columns, *(layout.columns[r] for r in roles if r in layout.columns)],
    )


def _of_roles(kind: InputKind, was: Layout, now: Layout, may_lose_columns: bool) -> Iterator[str]:
    for role in {**was.columns, **now.columns}:
        old = was.columns.get(role)
        new = now.columns.get(role)
        # A column of sides or of a contract's terms is told by its cells, and on some days it has none.
        is_in_both = None in (old, new) and (old in now.other_columns or new in was.other_columns)
        if kind is POSITIONS and role not in kind.schema.names and is_in_both:
            continue
        if old is None and new is not None and not _is_no_guess(kind, new):
            yield f"it has gained a column {quote(new)}, which is read as `{role}`"
        elif old is not None and new is None and not may_lose_columns:
            yield f"it has lost its column {quote(old)}, which was read as `{role}`"
        elif old is not None and new is not None and lasting_part(old) != lasting_part(new):
            yield f"`{role}` is read from the column {quote(new)}, and was from {quote(old)}"


def _is_no_guess(kind: InputKind, title: str) -> bool:
    """Whether a title is the manual's own for a column that may be added at any time."""
    optional = set(kind.schema.names) - set(kind.schema.required)
    return kind is not PRICES and key(title) in map(key, optional)


def _of_series(was: Layout, now: Layout) -> Iterator[str]:
    """Series may come and go."""
    changed = [
        name
        for name, titles in now.series.items()
        if list(map(key, was.series.get(name, titles))) != list(map(key, titles))
    ]
    if changed:
        new, old = (listing(dict.fromkeys(each.series[changed[0]])) for each in (now, was))
        yield f"the prices of {listing(changed, 3)} are read from other columns: {new}, and not {old}"


def _of_forms(was: Layout, now: Layout) -> Iterator[str]:
    for option, (name, shown, lasting) in _FORMS.items():
        old = was.forms.get(option)
        new = now.forms.get(option)
        if old and new and lasting(old) != lasting(new):
            yield f"{name} is {shown(new)}, and was {shown(old)}"


def _of_other_columns(kind: InputKind, was: Layout, now: Layout) -> Iterator[str]:
    gained = [title for title in _only_in(now, was) if not _is_no_guess(kind, title)]
    if gained:
        yield f"it has gained {listing(gained)}"
    if lost := _only_in(was, now):
        yield f"it has lost {listing(lost)}"


def _only_in(layout: Layout, other: Layout) -> list[str]:
    known = set(map(lasting_part, [*other.columns.values(), *other.other_columns]))
    return [title for title in layout.other_columns if lasting_part(title) not in known]
