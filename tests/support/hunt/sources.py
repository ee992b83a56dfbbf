"""A source of one input: its rows, and how they reach the project's folder on an evening."""

import io
import sqlite3
from contextlib import closing
from dataclasses import dataclass

import pandas as pd

from tasks.ingest.records.instruments_file import WITH_CONTRACTS
from tasks.inputs import INSTRUMENTS, InputKind


@dataclass(frozen=True)
class Delivery:
    """What a source sends on one evening."""

    rows: pd.DataFrame
    copies: int = 1  # of a file, each under a name of its own
    bytes_lost: int = 0  # from the end
    is_blank: bool = False  # a file of no bytes, or a database without the table


@dataclass(frozen=True, eq=False)
class Source:
    """A folder of CSV files, or a SQLite database. `rows` has all that it will ever send, oldest first."""

    name: str
    kind: InputKind
    rows: pd.DataFrame
    is_database: bool = False

    @property
    def columns(self):
        """The declarations of the columns that it has."""
        return [column for column in declared_columns(self.kind) if column.name in self.rows]

    @property
    def is_dated(self):
        return "date" in self.rows

    def rows_until(self, day):
        return self.rows[self.rows["date"] <= day] if self.is_dated else self.rows

    def setting(self, folder):
        """Its entry under `[inputs]`."""
        if self.is_database:
            return (
                f'{{ url = "sqlite:///{folder / self.name}/{self.name}.db", query = "select * from sent" }}'
            )
        return f'"{self.name}/*.csv"'

    def rows_of(self, delivery):
        """The rows that can be read from a delivery."""
        if delivery is None or delivery.is_blank or (delivery.bytes_lost and self.is_database):
            return self.rows[:0]
        if not delivery.bytes_lost:
            return delivery.rows
        content = io.BytesIO(_as_csv(delivery.rows)[: -delivery.bytes_lost])
        return pd.read_csv(content, header=0, names=list(delivery.rows))

    def send(self, folder, delivery):
        """Put a delivery in the place of the last one. None leaves nothing there."""
        own = folder / self.name
        own.mkdir(exist_ok=True)
        for path in own.iterdir():
            path.unlink()
        if delivery is None:
            return
        if self.is_database:
            paths = [own / f"{self.name}.db"]
            content = _as_database(delivery.rows)
        else:
            paths = [own / f"sent-{number}.csv" for number in range(delivery.copies)]
            content = _as_csv(delivery.rows)
        kept = 0 if delivery.is_blank else len(content) - delivery.bytes_lost
        for path in paths:
            path.write_bytes(content[:kept])


def declared_columns(kind):
    return (WITH_CONTRACTS if kind is INSTRUMENTS else kind.schema).columns


def _as_csv(rows):
    # Beside a close, vendors call the price that returns are taken from the adjusted close.
    titled = rows.rename(columns={"price": "adjusted close"}) if "close" in rows else rows
    return titled.to_csv(index=False, float_format="%.12g").encode()


def _as_database(rows):
    with closing(sqlite3.connect(":memory:")) as database:
        rows.to_sql("sent", database, index=False)
        return database.serialize()
