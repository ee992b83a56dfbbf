"""Queries, on SQLite and on a real PostgreSQL."""

import sqlite3
import traceback

import pytest
import sqlalchemy

from tasks.errors import ConfigError, DataError
from tasks.ingest import Source, UnavailableFile, read_positions, read_prices, read_rows
from tasks.ingest.cache import Cache
from tasks.ingest.origins import changed_since
from tasks.inputs import PNL
from tasks.settings.calendars import Calendar
from tasks.settings.loading import load_config
from tests.support.endpoints import free_port
from tests.support.folder import NOW, notes, problems, sound
from tests.support.servers import POSTGRES, postgres
from tests.support.stores import postgres_url, store_rows

ROWS = {"date": ["2024-01-16", "2024-01-17"], "instrument": ["NA", "0700"], "price": [1.234, 1000.0]}
SECRET = "hunter2-made-up"


@pytest.fixture(scope="module")
def port():
    if not POSTGRES:
        pytest.skip("PostgreSQL is not installed")
    with postgres() as found:
        yield found


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def url(request, tmp_path):
    url = (
        f"sqlite:///{tmp_path}/risk.db"
        if request.param == "sqlite"
        else postgres_url(request.getfixturevalue("port"))
    )
    store_rows(url, "closes", ROWS, price=sqlalchemy.Numeric(12, 4))
    return url


def prices(url, query, folder, **options):
    return read_prices([Source(url=url, query=query, **options)], folder, Calendar(), NOW)


def test_typed_columns_are_taken_as_they_are(url, tmp_path):
    table = prices(url, "select * from closes where instrument not like '%:x%'", tmp_path)
    assert (sound(table), table.notes) == (list(zip(*ROWS.values(), strict=True)), ())


def test_the_digest_follows_the_rows_and_not_their_order(url, tmp_path):
    source = Source(url=url, query="select * from closes")
    digests = prices(url, source.query, tmp_path).digests
    store_rows(url, "closes", {name: cells[::-1] for name, cells in ROWS.items()})
    assert changed_since(digests, [source], tmp_path, Cache()) == []
    store_rows(url, "closes", ROWS | {"price": [1000.0, 1.234]})
    assert changed_since(digests, [source], tmp_path, Cache()) == list(digests)


def test_an_empty_result_says_so(url, tmp_path):
    with pytest.raises(DataError, match="the query returned no rows"):
        prices(url, "select * from closes where price < 0", tmp_path)
    nothing = "select date, 'a' as book, instrument, price as {} from closes where price < 0"
    with pytest.raises(DataError, match="the query returned no rows"):
        read_positions(Source(url=url, query=nothing.format("quantity")), tmp_path)
    assert "no rows" in notes(
        read_rows(PNL, Source(url=url, query=nothing.format("reported")), tmp_path), "layout"
    )


def test_a_slow_query_times_out(url, tmp_path):
    endless = "with recursive n(i) as (select 1 union all select i from n) select count(*) from n"
    with pytest.raises(UnavailableFile, match=r"timed out after 0\.5 seconds"):
        prices(url, endless, tmp_path, timeout=0.5)


@pytest.mark.parametrize("query", ["select * from nowhere", "delete from closes returning *"])
def test_a_wrong_query_is_not_tried_again_and_changes_nothing(url, tmp_path, query):
    with pytest.raises(DataError, match="the query failed") as refusal:
        prices(url, query, tmp_path)
    assert not isinstance(refusal.value, UnavailableFile)
    assert len(prices(url, "select * from closes", tmp_path).rows) == 2


def test_text_among_sqlites_numbers_spoils_only_its_row(tmp_path):
    with sqlite3.connect(tmp_path / "risk.db") as database:
        database.execute("create table closes (date, instrument, price)")
        rows = [("2024-01-16", "A", 0.1 + 0.2), ("2024-01-17", "A", "soon"), ("2024-01-18", "A", 2)]
        database.executemany("insert into closes values (?, ?, ?)", rows)
    table = prices("sqlite:///risk.db", "select * from closes", tmp_path)
    assert list(problems(table)) == [2]
    assert table.rows["price"].dropna().tolist() == [0.1 + 0.2, 2]


def test_a_missing_sqlite_file_is_not_created(tmp_path):
    with pytest.raises(UnavailableFile, match="there is no database"):
        prices("sqlite:///risk.db", "select 1", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_refused_login_says_just_that(port, tmp_path):
    with pytest.raises(DataError, match=r"\]: the login was refused\. Check") as refusal:
        prices(postgres_url(port, SECRET), "select 1", tmp_path)
    assert SECRET not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("postgresql://me:{secret}@127.0.0.1:{port}/risk", "cannot be reached"),
        ("postgresql://me@127.0.0.1:{port}/risk?password={secret}", "cannot be reached"),
        ("postgresql://me:p@{secret}@127.0.0.1:{port}/risk", "%40"),
        ("postgresql://me:{secret}/risk", "cannot be read"),
        ("host=127.0.0.1 password={secret}", "cannot be read"),
        ("nosuchbase://me:{secret}@127.0.0.1:{port}/risk", "driver"),
    ],
)
def test_no_failure_shows_the_password(tmp_path, monkeypatch, form, cause):
    monkeypatch.setenv("MADE_UP_DB", form.format(secret=SECRET, port=free_port()))
    with pytest.raises((DataError, ConfigError), match=cause) as refusal:
        prices("${MADE_UP_DB}", "select 1", tmp_path)
    assert SECRET not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (f'"postgresql://me:{SECRET}@127.0.0.1/risk"', "give `url` and `query`"),
        (f'"s3://key:{SECRET}@bucket/prices.csv"', "no credentials"),
        (f'{{ url = "postgresql://me:{SECRET}@127.0.0.1/risk" }}', "and a `query`"),
    ],
)
def test_a_secret_in_the_wrong_place_is_refused_and_not_repeated(tmp_path, source, cause):
    (tmp_path / "tailrun.toml").write_text(f'[inputs]\nprices = {source}\npositions = "p.csv"\n')
    with pytest.raises(ConfigError, match=cause) as refusal:
        load_config(tmp_path / "tailrun.toml")
    assert SECRET not in str(refusal.value)


def test_a_variable_that_is_not_set_is_named(tmp_path):
    with pytest.raises(ConfigError, match="MADE_UP_UNSET"):
        prices("${MADE_UP_UNSET}", "select 1", tmp_path)


def test_two_files_of_one_name_are_two_sources(tmp_path):
    sources = []
    for folder, name in (("a", "X"), ("b", "Y")):
        (tmp_path / folder).mkdir()
        store_rows(f"sqlite:///{tmp_path}/{folder}/risk.db", "closes", ROWS | {"instrument": name})
        sources.append(Source(url=f"sqlite:///{folder}/risk.db", query="select * from closes"))
    digests = read_prices(sources, tmp_path, Calendar(), NOW).digests
    assert list(digests) == [f"sqlite:{folder}/risk.db [select * from closes]" for folder in "ab"]
    assert changed_since(digests, sources, tmp_path, Cache()) == []


def test_an_ignored_column_is_out_of_the_digest_whatever_its_case(url, tmp_path):
    query = "select *, random() as loaded_at from closes"
    sources = [Source(url=url, query=query, ignore=[title]) for title in ("LOADED_AT", "Loaded at")]
    digests = read_prices(sources, tmp_path, Calendar(), NOW).digests
    assert changed_since(digests, sources, tmp_path, Cache()) == []
    assert changed_since(digests, [Source(url=url, query=query)], tmp_path, Cache()) == list(digests)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["12345678901", "1234567890123456789012"])
def test_postgres_names_an_instrument_by_the_digits_of_a_numeric(port, tmp_path, name):
    url = postgres_url(port).replace("postgresql:", "postgres:")
    table = prices(
        url, f"select date '2024-01-16' as date, {name}::numeric as symbol, 2.5 as price", tmp_path
    )
    assert sound(table) == [("2024-01-16", name, 2.5)]


@pytest.mark.slow
@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
@pytest.mark.parametrize("midnight", ["2024-01-17 00:00+00", "2024-01-17 00:00"])
def test_a_midnight_in_utc_or_in_the_sessions_zone_is_that_day(port, tmp_path, zone, midnight):
    url = f"{postgres_url(port)}?options=-ctimezone%3D{zone}"
    date = f"timestamptz '{midnight}' as date"
    assert sound(prices(url, f"select {date}, 2.5 as price, 'X' as symbol", tmp_path), "date") == [
        ("2024-01-17",)
    ]
    pnl = read_rows(PNL, Source(url=url, query=f"select {date}, 'a' as book, 1 as reported"), tmp_path)
    assert sound(pnl, "date") == [("2024-01-17",)]
