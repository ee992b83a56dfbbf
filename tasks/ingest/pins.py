"""The options that say outright what the reader has inferred of a source, so that no run has to guess."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from tasks.errors import DataError
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.layouts import FileLayout, Layout, has_date
from tasks.ingest.table import Table
from tasks.inputs import POSITIONS, PRICES, InputKind
from tasks.settings.sources import Source

Options = dict[str, Any]
Reader = Callable[[Source], Table]


def pins_of(kind: InputKind, source: Source, table: Table, read: Reader) -> Options:
    """The options to add to a source of `table`. Each has been tried, and changes nothing that is read."""
    files = [each for each in table.layouts if each.source == source]
    offered = list(_offered(kind, source, files)) if files else []
    if source.is_glob:
        # It may come to match another vendor's file. But one day's dates seldom show their order.
        offered = [pin for pin in offered if "date_format" in pin and kind is not PRICES]
    if not offered:
        return {}
    inferred = table if len(files) == len(table.layouts) else read(source)

    def changes_nothing(pins: Sequence[Options]) -> bool:
        try:
            return _are_alike(inferred, read(with_pins(source, _joined(source, pins))))
        except DataError:
            return False

    if changes_nothing(offered):
        return _joined(source, offered)
    kept: list[Options] = []
    for pin in offered:
        if changes_nothing([*kept, pin]):
            kept.append(pin)
    return _joined(source, kept)


def with_pins(source: Source, pins: Options) -> Source:
    return source.model_copy(update=pins)


def _offered(kind: InputKind, source: Source, files: Sequence[FileLayout]) -> Iterator[Options]:
    """What all the files agree on. The manual's own titles and a decimal point need no saying."""
    layouts = [each.layout for each in files]
    for option in ("sheet", "date_format", "decimal"):
        forms = {layout.forms[option] for layout in layouts if option in layout.forms}
        if len(forms) == 1 and forms != {"."} and not getattr(source, option) and not has_date(min(forms)):
            yield {option: min(forms)}
    for role, title in layouts[0].columns.items():
        is_shared = all(layout.columns.get(role) == title for layout in layouts)
        if is_shared and role not in source.columns and _is_a_guess(role, layouts[0]):
            yield {"columns": {role: title}}
    is_named_after_its_file = kind is POSITIONS and "book" not in layouts[0].columns and not source.book
    if is_named_after_its_file and len(files[0].books) == 1:
        yield {"book": files[0].books[0]}


def _is_a_guess(role: str, layout: Layout) -> bool:
    title = layout.columns[role]
    own_titles = {key(other) for other, same in layout.columns.items() if same == title}
    return bool(title) and key(title) not in own_titles and not has_date(title)


def _joined(source: Source, pins: Sequence[Options]) -> Options:
    joined: Options = {}
    for pin in pins:
        if "columns" in pin:
            joined["columns"] = joined.get("columns", source.columns) | pin["columns"]
        else:
            joined |= pin
    return joined


def _rules(table: Table) -> list[bool]:
    """An export whose columns are all named would be held to the rules of tailrun's own form."""
    return [each.layout.is_export for each in table.layouts]


def _are_alike(inferred: Table, pinned: Table) -> bool:
    """Whether the rows and terms are the same, with no new kind of note."""
    if inferred.contracts is None or pinned.contracts is None:
        are_contracts_alike = inferred.contracts is pinned.contracts
    else:
        are_contracts_alike = inferred.contracts.equals(pinned.contracts)
    return (
        inferred.rows.equals(pinned.rows)
        and _rules(inferred) == _rules(pinned)
        and inferred.statements == pinned.statements
        and are_contracts_alike
        and {note.kind for note in pinned.notes} <= {note.kind for note in inferred.notes}
    )
