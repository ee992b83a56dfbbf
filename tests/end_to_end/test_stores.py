"""The demo's firm, kept in files, in databases and in a bucket."""

import json
from contextlib import ExitStack
from datetime import date

import pandas as pd
import pytest

from flows import pipeline
from flows.cli.demos.crash_of_2008 import CRASH_OF_2008
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tests.support.clock import fire
from tests.support.endpoints import free_port
from tests.support.firm import Firm, assert_same_figures, market, run_request
from tests.support.servers import POSTGRES, environment_of, postgres
from tests.support.stores import BUCKET, postgres_url, s3_server, store_rows

pytestmark = pytest.mark.slow
needs_postgres = pytest.mark.skipif(not POSTGRES, reason="PostgreSQL is not installed")

FIRST, LAST = date(2008, 9, 25), date(2008, 10, 15)
FILES = {"positions": "positions.csv", "pnl": "made-up-pnl.csv", "instruments": "instruments.csv"}
PASSWORD = environment_of("database")["POSTGRES_PASSWORD"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its configuration, its inputs as frames, and its figures from the CSV files."""
    path = CRASH_OF_2008.create(tmp_path_factory.mktemp("files") / "demo")
    frames = {name: pd.read_csv(path.parent / file) for name, file in FILES.items()}
    frames["prices"] = pd.concat(
        pd.read_csv(file).assign(instrument=file.stem) for file in (path.parent / "prices").iterdir()
    )
    return path.read_text(), frames, figures(path)


def figures(path):
    run = run_request(load_config(path), RunRequest("backfill", FIRST, LAST))
    assert not run.rejections and len(run.published_days) == 15
    found = Firm(path.parent).figures()
    # A finding names the file and the row.
    return found | {"data_quality": found["data_quality"].drop(columns="message")}


def kept_elsewhere(demo, folder, sources):
    before, _, after = demo[0].partition("[inputs]")
    inputs = "".join(f"{name} = {source}\n" for name, source in sources.items())
    (folder / "tailrun.toml").write_text(f"{before}[inputs]\n{inputs}{after[after.index('[risk]') :]}")
    return folder / "tailrun.toml"


def in_database(demo, folder, url):
    for name, rows in demo[1].items():
        store_rows(url, name, rows)
    return kept_elsewhere(
        demo, folder, {name: f'{{ url = "{url}", query = "select * from {name}" }}' for name in demo[1]}
    )


def test_sqlite_gives_the_same_bits(demo, tmp_path):
    assert_same_figures(figures(in_database(demo, tmp_path, f"sqlite:///{tmp_path}/risk.db")), demo[2])


@needs_postgres
def test_postgresql_gives_the_same_bits_and_its_password_goes_nowhere(demo, tmp_path, own_server):
    with postgres() as port:
        path = in_database(demo, tmp_path, postgres_url(port))
        assert_same_figures(figures(path), demo[2])
        run = pipeline.daily(str(path), date(2008, 10, 16))
    assert pipeline.daily(str(path), date(2008, 10, 17), return_state=True).name == "Rejected"
    assert len(run.input_hashes) == 4 and all(
        name.startswith(f"postgresql:127.0.0.1:{port}/") for name in run.input_hashes
    )
    seen = [own_server.post(f"/{kind}/filter") for kind in ("flow_runs", "task_runs", "logs", "artifacts")]
    seen += [
        pd.read_parquet(file).to_csv() if file.suffix == ".parquet" else file.read_text()
        for file in (tmp_path / "output").rglob("*.*")
        if file.is_file() and "static" not in file.parts
    ]
    assert "cannot be reached" in json.dumps(seen) and PASSWORD not in json.dumps(seen)


def test_a_bucket_of_over_a_thousand_objects_gives_the_same_bits(demo, tmp_path, monkeypatch):
    prices = demo[1]["prices"]
    with s3_server(monkeypatch) as put:
        weeks = prices.groupby(pd.to_datetime(prices["date"]).dt.strftime("%G-%V"))
        for week, rows in weeks:
            put(f"demo/prices/{week}.csv", rows.to_csv(index=False))
        for name in FILES:
            put(f"demo/{name}.parquet", demo[1][name].to_parquet())
        sources = {name: f'"s3://{BUCKET}/demo/{name}.parquet"' for name in FILES}
        path = kept_elsewhere(demo, tmp_path, sources | {"prices": f'"s3://{BUCKET}/demo/prices/*.csv"'})
        assert_same_figures(figures(path), demo[2])
    assert len(json.loads(Firm(tmp_path).table("runs")["input_hashes"].iloc[-1])) == len(weeks) + 3 > 1003


@needs_postgres
@pytest.mark.parametrize("has_other_prices", [False, True])
def test_a_database_that_is_down_at_half_past_six_and_up_at_seven_costs_nothing(tmp_path, has_other_prices):
    port, closes = free_port(), market(last="2007-03-01")[["SP500"]].reset_index(names="date")
    on_time, firm = Firm(tmp_path / "files"), Firm(tmp_path / "database", prices=market()[["WTI"]])
    on_time.daily("2007-03-01")
    queried = {"url": postgres_url(port), "query": "select * from closes"}
    firm.settings["inputs"] = {
        "prices": [queried, *["prices.csv"] * has_other_prices],
        "positions": "positions.csv",
    }
    firm.save()
    with ExitStack() as stack:

        def come_up():
            stack.enter_context(postgres(port))
            store_rows(postgres_url(port), "closes", closes)

        run = fire(firm, "2007-03-01 18:30", lambda: None, lambda: None, come_up)
        assert (f"{firm.clock.time:%H:%M}", run.outcome) == ("19:00", "ok")
        assert_same_figures(firm.figures(), on_time.figures())
        assert (len(firm.table("runs")), len(firm.table("alerts"))) == (1, 0)

        closes.loc[len(closes) - 5, "SP500"] *= 1.02
        store_rows(postgres_url(port), "closes", closes)
        assert "was revised" in firm.daily("2007-03-01").warnings[0]
