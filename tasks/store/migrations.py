"""How the files of each earlier output format become those of the next.

Each file says which format it is in. A reader upgrades its rows in memory, so that looking at an old folder
changes nothing. The next writer rewrites the files in one transaction.
"""

from collections.abc import Callable, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from tasks.store.schemas import TABLES

Rewrite = Callable[[pa.Table], pa.Table]
"""Turns the rows of one file into those of the next format. They stay in the same file."""


def add_columns(*names: str) -> Rewrite:
    """New columns, which are null on the old rows."""

    def rewrite(rows: pa.Table) -> pa.Table:
        for name in names:
            rows = rows.append_column(name, pa.nulls(len(rows)))
        return rows

    return rewrite


def _add_time_effect(rows: pa.Table) -> pa.Table:
    """Add a time effect of zero, since the older formats held only shares, futures and cash."""
    return rows.append_column("time_effect", pc.if_else(rows["hypothetical"].is_valid(), 0.0, None))


# For each format after the first, the tables that it changed. A new table needs no entry.
MIGRATIONS: dict[int, Mapping[str, Rewrite]] = {
    2: {
        "runs": add_columns("user", "host", "code_hash"),
        "data_quality": add_columns("since", "until"),
        "stress": add_columns("var_12m", "var_12m_975"),
    },
    3: {"pnl": _add_time_effect},
}


def current_format() -> int:
    return max(MIGRATIONS, default=1)


def format_of(schema: pa.Schema) -> int:
    """The format of a file. Those of the first do not say."""
    return int((schema.metadata or {}).get(b"format", 1))


def rewrites(table: str, since: int) -> list[Rewrite]:
    """What has changed in a table since a format, oldest first."""
    return [
        changes[table]
        for number, changes in sorted(MIGRATIONS.items())
        if number > since and table in changes
    ]


def upgrade(table: str, rows: pa.Table, since: int) -> pa.Table:
    """A whole file's rows, in the current format."""
    for rewrite in rewrites(table, since):
        rows = rewrite(rows)
    schema = TABLES[table].schema
    return rows.select(schema.names).cast(schema)
