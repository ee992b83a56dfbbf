"""Objects on a loopback S3 server."""

import gzip
import hashlib
import socket
from types import SimpleNamespace

import pytest

from tasks.errors import DataError
from tasks.ingest import MissingFile, Source, UnavailableFile, read_positions, read_prices
from tasks.ingest.faults import Unavailable
from tasks.ingest.origins import bucket, find_origins
from tasks.settings.calendars import Calendar
from tests.support.endpoints import free_port
from tests.support.folder import NOW, notes, sound
from tests.support.stores import BUCKET, s3_environment, s3_server

pytestmark = pytest.mark.slow

CLOSES = b"date,close\n2024-01-16,10.5\n"
KEYS = ["a.csv", "p/b.csv", "p/c.txt", "p/.hidden.csv", "p/2024/d.csv", "p/2024/01/e.csv", "pp/f.csv"]


@pytest.fixture
def put(monkeypatch):
    with s3_server(monkeypatch) as store:
        yield store


def test_a_glob_means_what_it_does_on_disk(put, folder):
    for key in KEYS:
        put(f"globs/{key}", CLOSES)
        folder.write(key, CLOSES)
    for pattern in ("*.csv", "p/*", "p/**/*.csv", "**/?.csv", "p*/*.csv", "p/20*/*/*.csv", "p/**", "p/b.csv"):
        remote, local = (
            [
                origin.name.removeprefix(start)
                for _, origin in find_origins([Source(path=start + pattern)], folder.path)
            ]
            for start in (f"s3://{BUCKET}/globs/", "")
        )
        assert remote == local, pattern


def test_an_object_is_read_and_hashed_as_a_file_is(put, folder):
    content, name = gzip.compress(CLOSES), f"s3://{BUCKET}/one/BRK.B.csv.gz"
    put("one/BRK.B.csv.gz", content)
    table = read_prices([Source(path=name)], folder.path, Calendar(), NOW)
    assert (sound(table), table.digests) == (
        [("2024-01-16", "BRK.B", 10.5)],
        {name: hashlib.sha256(content).hexdigest()},
    )
    with pytest.raises(MissingFile, match="No object matches"):
        read_positions(Source(path=f"s3://{BUCKET}/one/*.xlsx"), folder.path)
    with pytest.raises(DataError, match="is a folder"):
        read_positions(Source(path=f"s3://{BUCKET}/one"), folder.path)


def test_a_refused_login_says_so(put, folder, monkeypatch):
    put("one/held.csv", CLOSES)
    monkeypatch.setattr("moto.settings.INITIAL_NO_AUTH_ACTION_COUNT", 0)
    with pytest.raises(DataError, match="the login was refused") as refusal:
        read_positions(Source(path=f"s3://{BUCKET}/one/*.csv"), folder.path)
    assert "made-up-s3-secret" not in str(refusal.value)


def test_a_server_that_is_down_holds_up_no_other_price_file(folder, monkeypatch):
    for name, value in s3_environment(free_port()).items():
        monkeypatch.setenv(name, value)
    sources = [Source(path=f"s3://{BUCKET}/*.csv"), Source(path=folder.write("A.csv", CLOSES))]
    table = read_prices(sources, folder.path, Calendar(), NOW)
    assert "cannot be reached" in notes(table, "unreadable_file")
    assert table.notes[0].may_pass and len(table.rows) == 1


def test_a_server_that_does_not_answer_times_out(folder, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for name, value in s3_environment(silent.getsockname()[1]).items():
            monkeypatch.setenv(name, value)
        with pytest.raises(UnavailableFile, match="timed out"):
            read_positions(Source(path=f"s3://{BUCKET}/held.csv", timeout=1), folder.path)


def test_an_object_that_grows_while_it_is_read_is_not_taken_in_part(put, folder):
    put("grows.csv", CLOSES)
    ((_, origin),) = find_origins([Source(path=f"s3://{BUCKET}/grows.csv")], folder.path)
    storage = origin._storage
    longer = CLOSES + b"2024-01-17,11.5\n"

    def open_and_grow(path, compression):
        stream = storage.open_input_stream(path, compression)
        put("grows.csv", longer)
        return stream

    origin._storage = SimpleNamespace(open_input_stream=open_and_grow, get_file_info=storage.get_file_info)
    with pytest.raises(Unavailable, match="changed while it was being read"):
        origin.fetch()
    assert origin.fetch()[0] == longer


@pytest.mark.parametrize("key", ["p/X.csv", "p/*.csv"])
def test_an_address_may_name_its_container_after_the_account(put, folder, monkeypatch, key):
    """The loopback server stands in for the account, which Arrow too opens above its containers."""
    put("p/X.csv", CLOSES)
    storage, _ = bucket._connect("s3", BUCKET, 10)
    monkeypatch.setattr(bucket, "_connect", lambda *_: (storage, ""))
    container = f"abfs://account.blob.core.windows.net/{BUCKET}"
    table = read_prices([Source(path=f"{container}/{key}")], folder.path, Calendar(), NOW)
    assert (sound(table), list(table.digests)) == ([("2024-01-16", "X", 10.5)], [f"{container}/p/X.csv"])
