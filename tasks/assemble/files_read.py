"""What the later steps know of the files and queries themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tasks.ingest import InputTables
from tasks.ingest.cache import Cache


@dataclass(frozen=True)
class FilesRead:
    """The files and queries of one run, without their rows."""

    digests: Mapping[str, str]  # the SHA-256 of each, by its name
    of_positions: Sequence[str]  # the names of those that hold positions
    unavailable: Sequence[str]  # a message on each price file that would not open, and may in a moment
    cache: Cache


def files_read(tables: InputTables) -> FilesRead:
    return FilesRead(
        digests=tables.digests,
        of_positions=list(tables.positions.digests),
        unavailable=[note.message for note in tables.prices.notes if note.may_pass],
        cache=tables.cache,
    )
