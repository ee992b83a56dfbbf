"""Reading an output folder, of this format or an earlier one. Readers take no lock, and write nothing."""

import copy
import fnmatch
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tasks.errors import TailrunError
from tasks.settings.books import BookSettings
from tasks.store.arrays import Column
from tasks.store.migrations import current_format, format_of, rewrites, upgrade
from tasks.store.moved_books import as_named_on
from tasks.store.schemas import TABLES

FORMAT_FILE = "format.json"
STAGING = ".staging"
COMMIT_MARK = "committed"
EMPTY_FILE = "empty.parquet"
# A file is written in groups of about so many rows, so that one day of a long one can be read by itself.
ROWS_A_GROUP = 150_000


class Store:
    """An output folder. Each table is a folder with a file a period, and an empty one for the schema."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.staging = folder / STAGING
        self.format = self._read_format()
        self._naming: tuple[BookSettings, date] | None = None

    def following(self, books: BookSettings, as_of: date = date.min) -> "Store":
        """A view in which a desk that has moved has its whole record under one name: that of a date."""
        view = copy.copy(self)
        view._naming = (books, as_of) if books.moves else None
        return view

    def read(
        self,
        table: str,
        first: date | None = None,
        last: date | None = None,
        columns: Sequence[str] | None = None,
        where: pc.Expression | None = None,
    ) -> pa.Table:
        """The rows dated from `first` to `last`, oldest first. `where` may use the chosen columns."""
        spec = TABLES[table]
        wanted = list(columns or spec.schema.names)
        loaded = list(dict.fromkeys([*wanted, spec.dated_by]))
        periods = self.periods(table)
        if first:
            earliest = period_of(table, first)
            periods = [period for period in periods if period >= earliest]
        if last:
            latest = period_of(table, last)
            periods = [period for period in periods if period <= latest]
        rows = self.read_periods(table, periods, loaded, (first or date.min, last or date.max))
        if first:
            rows = rows.filter(pc.greater_equal(rows[spec.dated_by], first))
        if last:
            rows = rows.filter(pc.less_equal(rows[spec.dated_by], last))
        return (rows if where is None else rows.filter(where)).select(wanted)

    def read_periods(
        self,
        table: str,
        periods: Sequence[str],
        columns: Sequence[str] | None = None,
        dates: tuple[date, date] = (date.min, date.max),
    ) -> pa.Table:
        """The rows of some periods' files. Those outside the `dates` may be left out."""
        schema = TABLES[table].schema
        names = list(columns or schema.names)
        parts = []
        for period in periods:
            with self._open(table, period) as file:
                groups = _groups_within(table, file, *dates)
                parts.append(read_groups(table, file, groups, names).replace_schema_metadata())
        rows = pa.concat_tables(parts) if parts else schema.empty_table().select(names)
        return as_named_on(table, rows, *self._naming) if self._naming else rows

    def label(self, table: str, period: str) -> str:
        """The text that the writer left on a period's file, if any."""
        with self._open(table, period) as file:
            return label_of(file.schema_arrow)

    def stamp(self, table: str, period: str) -> str:
        """Something that is quick to get, and changes whenever a period's file is replaced."""
        for layer in self._layers():
            with suppress(FileNotFoundError):
                found = (layer / table / f"{period}.parquet").stat()
                return f"{found.st_ino} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"
        return ""

    def periods(self, table: str) -> list[str]:
        """The months or years that have a file, oldest first."""
        names: list[str] = []
        for layer in self._layers():
            # A run asks this a hundred times, and `glob` would make a path of each file.
            with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
                names += os.listdir(layer / table)  # noqa: PTH208
        return sorted({name.removesuffix(".parquet") for name in fnmatch.filter(names, "[0-9]*.parquet")})

    def published_span(self) -> tuple[date, date] | None:
        """The first and the last published day."""
        periods = self.periods("forecasts")
        if not periods:
            return None
        days = self.read_periods("forecasts", [periods[0], periods[-1]], ["as_of"])["as_of"]
        return pc.min(days).as_py(), pc.max(days).as_py()

    def _layers(self) -> list[Path]:
        """The folders in which a file is looked for, in turn."""
        # A commit that was cut short already counts, so that readers see all of it or none.
        return [self.staging, self.folder] if (self.staging / COMMIT_MARK).exists() else [self.folder]

    def _open(self, table: str, period: str) -> pq.ParquetFile:
        for layer in self._layers():
            path = layer / table / f"{period}.parquet"
            try:
                return pq.ParquetFile(path)
            except FileNotFoundError:
                continue
            except pa.ArrowInvalid as error:
                raise TailrunError(f"{path} is damaged ({error}). Restore it from a backup.") from None
        raise TailrunError(f"{path} has disappeared. Restore it from a backup.")

    def _read_format(self) -> int:
        path = self.folder / FORMAT_FILE
        if not path.exists():
            if any(any((self.folder / table).glob("*.parquet")) for table in TABLES):
                raise TailrunError(
                    f"{self.folder} holds tables but no {FORMAT_FILE}. Restore that file, or set `output` "
                    "to another folder."
                )
            return current_format()
        try:
            version = int(json.loads(path.read_text())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise TailrunError(f"{path} is damaged. Restore it from a backup.") from None
        if version > current_format():
            raise TailrunError(
                f"{self.folder} has output format {version}, and this tailrun knows formats up to "
                f"{current_format()}. Upgrade tailrun; nothing was changed."
            )
        return version


def period_of(table: str, day: date) -> str:
    """The name of the file that has a day's rows, such as `2024-01` or `2024`."""
    return str(np.datetime64(day, TABLES[table].period))


def periods_of_days(table: str, days: Column) -> Column:
    """The period of each of many days, which are counted from 1970."""
    kind = f"datetime64[{TABLES[table].period}]"
    if not len(days):
        return np.empty(0, kind)
    # Converting each distinct day once is much faster than converting every row.
    span = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    return np.asarray(span.astype(kind)[days - days.min()])


def label_of(schema: pa.Schema) -> str:
    return str((schema.metadata or {}).get(b"label", b"").decode())


def read_groups(table: str, file: pq.ParquetFile, groups: Sequence[int], columns: Sequence[str]) -> pa.Table:
    """Some groups of a file's rows, in the current format."""
    # Few tables have ever changed, and only their files need to be asked for their format.
    if rewrites(table, since=1):
        file_format = format_of(file.schema_arrow)
        if rewrites(table, file_format):
            rows = file.read_row_groups(groups, use_threads=False)
            return upgrade(table, rows, file_format).select(columns)
    return file.read_row_groups(groups, columns, use_threads=False)


def _groups_within(table: str, file: pq.ParquetFile, first: date, last: date) -> list[int]:
    """The groups of a file's rows that may have some between two dates."""
    if file.num_row_groups < 2:
        return list(range(file.num_row_groups))
    column = file.schema_arrow.get_field_index(TABLES[table].dated_by)
    spans = (file.metadata.row_group(group).column(column).statistics for group in range(file.num_row_groups))
    return [
        group
        for group, span in enumerate(spans)
        if span is None or not span.has_min_max or (span.min <= last and span.max >= first)
    ]
