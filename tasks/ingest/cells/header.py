"""What all inputs share in finding their header."""

from collections.abc import Iterable, Sequence
from itertools import islice

from tasks.ingest.cells.date_text import is_date
from tasks.ingest.cells.remarks import note_skipped
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.faults import Fault, Notes, listing, quote
from tasks.ingest.formats.sheet import Sheet
from tasks.settings.sources import OWNERS, Source

_SAMPLE_ROWS = 20
_KINDS = {"prices": ("prices", "returns"), "positions": ("holdings", "trades")}


def find_column(header: Sequence[str], name: str) -> list[int]:
    """The columns that an option names: as typed, or else in any case and punctuation."""
    exact = [at for at, cell in enumerate(header) if cell == name.strip()]
    return exact or [at for at, cell in enumerate(header) if key(cell) and key(cell) == key(name)]


def preferred(header: Sequence[str], words: Sequence[str], among: Iterable[int]) -> list[int]:
    """The columns named by the earliest of `words` that names any."""
    found = {at: words.index(key(header[at])) for at in among if key(header[at]) in words}
    best = min(found.values(), default=0)
    return [at for at, rank in found.items() if rank == best]


def check_options(source: Source, read_as: str) -> None:
    """Refuse an option that belongs to another input, and so would do nothing here."""
    for option, owner in OWNERS.items():
        if getattr(source, option) and read_as != owner:
            raise Fault(f"`{option}` is an option of {owner}. Remove it.")
    if source.scale and read_as == "prices":
        raise Fault("`scale` is no option of prices. Remove it, and give the instruments a `multiplier`.")
    if source.kind and source.kind not in _KINDS.get(read_as, ()):
        raise Fault(f"{quote(source.kind)} is no `kind` of {read_as}. Remove it.")


def check_column_names(source: Source, known: Sequence[str]) -> None:
    if unknown := [name for name in source.columns if name not in known]:
        raise Fault(
            f"`columns` has the key {quote(unknown[0])}, but this input has only {listing(known, 20)}."
        )


def absent_column(name: str, header: Sequence[str], row: int) -> Fault:
    return Fault(
        f"has no column {quote(name)}, which `columns` names. It has {listing(filter(None, header))}.",
        row,
    )


def sample(sheet: Sheet, start: int, column: int) -> list[str]:
    """A column's first filled cells."""
    cells = (row[column] for row in sheet.head[start:] if column < len(row) and row[column])
    return list(islice(cells, _SAMPLE_ROWS))


def holds_dates(cells: list[str]) -> bool:
    """Whether most cells are dates. Eight digits may be one, but a column of volumes is not all dates."""
    if not any(map(is_date, cells[:3] + cells[-3:])):
        return False
    return sum(map(is_date, cells)) > (0.8 if cells[-1].isdigit() else 0.5) * len(cells)


def note_title(sheet: Sheet, header_at: int, used: Sequence[int], date: int | None, notes: Notes) -> None:
    """Report the rows above the header, which must not be data."""
    above = [
        (sheet.rows[at], sheet.head[at]) for at in range(header_at) if at not in used and any(sheet.head[at])
    ]
    width = sum(map(bool, sheet.head[header_at]))
    for row, cells in above:
        is_as_wide = 1 < width <= sum(map(bool, cells))
        if is_as_wide and date is not None and date < len(cells) and is_date(cells[date]):
            raise Fault(
                f"has data above its header, which is row {sheet.rows[header_at]}. Move it below.", row
            )
    note_skipped(notes, above)
