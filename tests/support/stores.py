"""A loopback S3 server, and databases that hold a project's files."""

import logging
from contextlib import contextmanager

import pandas as pd
import sqlalchemy
from moto.backends import get_backend
from moto.core import DEFAULT_ACCOUNT_ID
from moto.server import ThreadedMotoServer

from tests.support.endpoints import free_port
from tests.support.servers import environment_of

BUCKET = "made-up"


def s3_environment(port):
    """With all of these set, no client looks for a region or credentials anywhere else."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up-s3-secret",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


@contextmanager
def s3_server(monkeypatch):
    """Gives a function that stores an object in the one bucket."""
    port = free_port()
    for name, value in s3_environment(port).items():
        monkeypatch.setenv(name, value)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    # The server runs in this process, so it can be stocked without a request for each object.
    backend = get_backend("s3")[DEFAULT_ACCOUNT_ID]["aws"]

    def put(key, content):
        backend.put_object(BUCKET, key, content.encode() if isinstance(content, str) else content)

    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    try:
        backend.create_bucket(BUCKET, "us-east-1")
        yield put
    finally:
        server.stop()
        backend.reset()


def postgres_url(port, password=None):
    login = environment_of("database")
    password = password or login["POSTGRES_PASSWORD"]
    return f"postgresql://{login['POSTGRES_USER']}:{password}@127.0.0.1:{port}/{login['POSTGRES_DB']}"


def store_rows(url, table, rows, **types):
    """Dates are stored as dates."""
    rows = pd.DataFrame(rows)
    if "date" in rows:
        rows["date"] = pd.to_datetime(rows["date"]).dt.date
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    rows.to_sql(table, engine, index=False, if_exists="replace", dtype=types or None)
