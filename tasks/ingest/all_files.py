"""Going through all the files of an input, and joining their rows."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from tasks.errors import DataError
from tasks.ingest.cache import Cache
from tasks.ingest.cells.columns import Columns, Labels, concatenate, to_frame
from tasks.ingest.faults import Fault, NoRows
from tasks.ingest.origins import Origin, find_origins
from tasks.ingest.parsed_file import ParsedFile, Parser
from tasks.ingest.row_account import RowAccount
from tasks.ingest.table import Note, Statement, Table
from tasks.progress import Progress
from tasks.quality.checks import FileCheck
from tasks.settings.sources import Source

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_READERS = 2
_REMOTE_READERS = 8


def parse_files(
    kind: str,
    sources: Source | Sequence[Source],
    base: Path,
    parse: Parser,
    cache: Cache,
    empty: list[Note] | None = None,
) -> list[ParsedFile]:
    """Parse each file that the sources name. The first that cannot be read stops them all.

    Given `empty`, a file without rows is noted there and left out, as long as another has rows.
    """

    def parse_one(found: tuple[Source, Origin]) -> ParsedFile | DataError:
        try:
            file = ParsedFile(kind, *found, parse, cache)
            file.read()
        except Fault as fault:
            if empty is not None and isinstance(fault, NoRows):
                return fault.in_file(found[1].name)
            raise fault.in_file(found[1].name) from None
        return file

    origins = find_origins([sources] if isinstance(sources, Source) else sources, base)
    parsed = side_by_side(parse_one, origins, [origin for _, origin in origins])
    files = [each for each in parsed if isinstance(each, ParsedFile)]
    for error in (each for each in parsed if isinstance(each, DataError)):
        if empty is None or not any(file.outline.count for file in files):
            raise error
        empty.append(Note(FileCheck.EMPTY_FILE, str(error)))
    return files


def rows_in(file: ParsedFile) -> Columns:
    """A file's rows, each with its name."""
    try:
        return in_file(file.rows(), file.origin.name)
    except Fault as fault:
        raise fault.in_file(file.origin.name) from None


def joined_files(files: Sequence[ParsedFile], columns: Sequence[str]) -> Table:
    pieces = list(map(rows_in, files))
    layouts = tuple(
        file.layout(rows["instrument"].labels if "instrument" in rows else ())
        for file, rows in zip(files, pieces, strict=True)
    )
    return replace(table_of(files, concatenate(pieces), columns), layouts=layouts)


def table_of(files: Sequence[ParsedFile], rows: Columns, columns: Sequence[str]) -> Table:
    """Some rows, with all else that is known of the files that they came from."""
    table = as_table(
        rows,
        columns,
        [note for file in files for note in file.outline.notes.items],
        {file.origin.name: file.digest for file in files},
        [each for file in files for each in file.outline.notes.statements],
    )
    return replace(
        table,
        absent_columns={file.origin.name: file.outline.notes.absent_columns for file in files},
        contracts=contract_lines(files),
        account=RowAccount.of_all(file.outline.notes.account for file in files),
        layouts=tuple(file.layout() for file in files),
    )


def contract_lines(files: Sequence[ParsedFile]) -> pd.DataFrame | None:
    """The lines of positions that are bonds or options, with their terms, oldest first."""
    pieces = [in_file(lines, file.origin.name) for file in files if (lines := file.outline.notes.contracts)]
    if not pieces:
        return None
    return to_frame(concatenate(pieces)).sort_values("date", kind="stable", ignore_index=True)


def side_by_side(
    read: Callable[[_Item], _Result], items: Sequence[_Item], origins: Sequence[Origin]
) -> list[_Result]:
    """Read in threads: Arrow parses one file, or the network brings it, while Python sees to the next."""
    if len(items) < 2:
        return list(map(read, items))
    readers = ThreadPoolExecutor(_REMOTE_READERS if any(origin.is_remote for origin in origins) else _READERS)
    results = []
    progress = Progress("reading", len(items), "files")
    try:
        for result in readers.map(read, items):
            results.append(result)
            progress.advance()
    finally:
        readers.shutdown(cancel_futures=True)
    return results


def in_file(rows: Columns, file: str) -> Columns:
    """The rows, each with the name of its file."""
    return rows | {"file": Labels.repeat(file, len(rows["row"]))}


def as_table(
    rows: Columns,
    columns: Sequence[str],
    notes: list[Note],
    digests: dict[str, str],
    statements: list[Statement],
) -> Table:
    frame = to_frame({name: rows[name] for name in (*columns, "file", "row", "problem")})
    return Table(frame, tuple(notes), digests, tuple(statements))
