"""The result of a SQL query, through SQLAlchemy. Nothing is ever committed."""

import hashlib
import re
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, quote_plus

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import ConfigError
from tasks.ingest import limits
from tasks.ingest.cells.header import find_column
from tasks.ingest.faults import Fault, Unavailable
from tasks.ingest.origins.local import display_name
from tasks.ingest.origins.origin import Origin
from tasks.settings.environment import expanded, first_unset
from tasks.settings.sources import Source

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection

_ROWS_AT_ONCE = 100_000
_LONGEST_QUERY_SHOWN = 60
_SMALLEST_SQLITE_PAGE = 512  # bytes
_REFUSED_LOGIN = re.compile(
    r"authentication|no password|access denied|login (failed|denied)|invalid username|role .* does not exist",
    re.I,
)
_PASSING = re.compile(r"locked|busy|deadlock|connection|shutting down|terminat|recovery", re.I)


class Query(Origin):
    """One query to one database."""

    is_remote = True

    def __init__(self, source: Source, base: Path) -> None:
        self._source = source
        self._base = base
        self._connection: Connection | None = None
        words = " ".join((source.query or "").split())
        # Two sources that begin alike must still have two names on the record.
        mark = hashlib.sha256(words.encode()).hexdigest()[:6]
        shown = words if len(words) <= _LONGEST_QUERY_SHOWN else f"{words[:_LONGEST_QUERY_SHOWN]}... {mark}"
        self._url = _parsed(source, shown)
        self.name = f"{self._url.get_backend_name()}:{_place(self._url, base)} [{shown}]"

    @property
    def stem(self) -> str:
        return ""

    @property
    def folder_name(self) -> str:
        return ""

    def fetch(self) -> tuple[pa.Table, str]:
        """The rows and their digest. Drivers differ in their time-outs, so a thread that can be left asks."""
        result: Future[pa.Table] = Future()

        def work() -> None:
            try:
                result.set_result(self._run())
            except BaseException as error:
                result.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            rows = result.result(self._source.seconds_allowed)
        except TimeoutError:
            self._cancel()
            raise Unavailable(
                f"timed out after {self._source.seconds_allowed:g} seconds. Try again, or raise the source's "
                "`timeout`."
            ) from None
        return rows, _digest(rows, self._source.ignore)

    def _run(self) -> pa.Table:
        failure: Fault
        try:
            with self._connect() as connection:
                self._connection = connection
                return _rows_of(connection, self._source.query or "")
        except (Fault, MemoryError):
            raise
        except Exception as error:
            failure = self._failure(error)
        # Raised out here, it does not carry the driver's error, which may quote the URL.
        raise failure

    def _connect(self) -> "Connection":
        from sqlalchemy import NullPool, create_engine

        url = self._url
        if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
            # SQLite would create a file that is not there.
            path = (self._base / Path(url.database).expanduser()).absolute()
            if not path.is_file():
                raise Unavailable(f"there is no database at {path}. Check the `url`.")
            # SQLite would take what its last page lacks for zeros.
            if path.stat().st_size % _SMALLEST_SQLITE_PAGE:
                raise Fault("the database is damaged or cut short. Fetch or copy it again.")
            url = url.set(database=path.as_uri()).update_query_dict({"mode": "ro", "uri": "true"})
        connection = create_engine(url, poolclass=NullPool).connect()
        if url.get_backend_name() == "postgresql":
            connection.execution_options(postgresql_readonly=True)
        return connection

    def _cancel(self) -> None:
        """Spare the database a query whose answer nobody waits for."""
        with suppress(Exception):
            driver = self._connection and self._connection.connection.driver_connection
            (getattr(driver, "cancel", None) or driver.interrupt)()  # type: ignore[union-attr]

    def _failure(self, error: Exception) -> Fault:
        from sqlalchemy.exc import NoSuchModuleError

        if isinstance(error, ImportError | NoSuchModuleError):
            return Fault(
                f"the driver for {self._url.drivername} is not installed. For PostgreSQL, install "
                "tailrun[postgres]; for another database, the driver that SQLAlchemy names for it."
            )
        answer = self._without_secrets(" ".join(str(getattr(error, "orig", error)).split()))[:300]
        if self._connection is None and _REFUSED_LOGIN.search(answer):
            return Unavailable("the login was refused. Check the user and the password in the `url`.")
        if self._connection is None:
            return Unavailable(
                f"the database cannot be reached ({answer}). Check that it is up, and the `url`."
            )
        if getattr(error, "connection_invalidated", False) or (
            type(error).__name__ == "OperationalError" and _PASSING.search(answer)
        ):
            return Unavailable(f"the database broke off ({answer}). Try again.")
        return Fault(f"the query failed ({answer}). Correct the `query`.")

    def _without_secrets(self, text: str) -> str:
        values = [each for values in self._url.normalized_query.values() for each in values]
        inner = re.findall(r"(?:pwd|password)=\{?([^;}]+)", ";".join(values), re.I)
        for secret in filter(None, (self._url.password, *values, *inner)):
            for form in (secret, quote(secret, safe=""), quote_plus(secret)):
                text = text.replace(form, "***")
        return text


def _place(url: "URL", base: Path) -> str:
    """Where a database is, without the login."""
    if url.get_backend_name() == "sqlite":
        return display_name(base / Path(url.database).expanduser(), base) if url.database else ""
    host = f"{url.host or ''}:{url.port}" if url.port else url.host
    return "/".join(filter(None, (host, url.database)))


def _parsed(source: Source, query: str) -> "URL":
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    assert source.url
    subject = f"The `url` of the query [{query}]"
    text = source.url.get_secret_value()
    if unset := first_unset(text):
        raise ConfigError(f"{subject} needs the environment variable {unset}, which is not set.")
    with suppress(ArgumentError, ValueError):
        # PostgreSQL's own tools and many hosts write postgres://, which SQLAlchemy does not know.
        url = make_url(re.sub(r"^postgres\b", "postgresql", expanded(text)))
        # The rest of a password with an @ in it would pass for the host or the database, which are shown.
        if url.get_backend_name() == "sqlite" or "@" not in f"{url.host}{url.database}":
            return url
    raise ConfigError(
        f"{subject} cannot be read. Write it like postgresql://USER:PASSWORD@HOST/DATABASE, with %40 for an "
        "@ in the password."
    )


def _rows_of(connection: "Connection", query: str) -> pa.Table:
    # The query goes as it is typed: a % or a colon in it is no parameter.
    result = connection.execution_options(no_parameters=True).exec_driver_sql(query)
    if not result.returns_rows:
        raise Fault("the query gives no table. Write a `query` that selects rows.")
    names = list(result.keys())
    count = 0
    chunks: list[list[pa.Array]] = [[] for _ in names]
    while batch := result.fetchmany(_ROWS_AT_ONCE):
        count += len(batch)
        limits.ROWS.check(count)
        for chunk, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            chunk.append(_typed(cells))
    return pa.table([_as_days_in_utc(_of_one_type(chunk)) for chunk in chunks], names=names)


def _typed(cells: Sequence[Any]) -> pa.Array:
    if Decimal in set(map(type, cells)):
        cells = [_plain_number(cell) if isinstance(cell, Decimal) else cell for cell in cells]
    try:
        return pa.array(cells)
    except (pa.ArrowException, OverflowError):
        # SQLite lets a column hold both numbers and text. Each is then read as it would be from a file.
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def _plain_number(number: Decimal) -> int | float:
    """One without decimals may be an id, which a float would round."""
    return int(number) if number.as_tuple().exponent == 0 else float(number)


def _as_days_in_utc(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A database shows times in its session's zone, where UTC's midnights may fall on the evening before."""
    if not (pa.types.is_timestamp(column.type) and column.type.tz):
        return column
    in_utc = column.cast(pa.timestamp(column.type.unit, "UTC"))
    return in_utc if pc.all(pc.equal(in_utc, pc.floor_temporal(in_utc, unit="day"))).as_py() else column


def _of_one_type(chunks: list[pa.Array]) -> pa.ChunkedArray:
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if len(kinds) == 1:
        kind = kinds.pop()
    else:
        kind = pa.float64() if kinds == {pa.int64(), pa.float64()} else pa.string()
    return pa.chunked_array([chunk.cast(kind, safe=False) for chunk in chunks], kind)


def _digest(rows: pa.Table, ignored: Sequence[str]) -> str:
    """A digest that is the same for the rows in any order, since a query without ORDER BY promises none."""
    left_out = {rows.column_names[at] for title in ignored for at in find_column(rows.column_names, title)}
    names = [name for name in rows.column_names if name not in left_out]
    hashes: np.ndarray = np.zeros(len(rows), np.uint64)
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        if name in names:
            cells = column.to_pandas().astype(str) if pa.types.is_nested(column.type) else column.to_pandas()
            hashes = hashes * np.uint64(1_000_003) + pd.util.hash_pandas_object(cells, index=False).to_numpy()
    return hashlib.sha256("\0".join(names).encode() + np.sort(hashes).tobytes()).hexdigest()
