"""An output folder that a release wrote opens whole, and carries on. So it does across a migration."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from riskmodels.models.soundness import BELOW_RECENT_MOVES
from tasks.portfolio import instruments
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.store import TABLES, Store, fields, migrations, writing
from tasks.validate.instruments import listing as terms
from tests.support import released_firm
from tests.support.firm import FIGURE_TABLES, file_contents, run_request, tailrun
from tests.support.released_firm import verified

RELEASED = sorted((Path(__file__).parent / "released").glob("format-*"))
NEXT_DAY = date(2022, 4, 7)
BY_BASIS = ("traffic_light", "backtests")
FROM_FRONT_OFFICE = {
    "pnl": ("reported", "actual", "clean", "fees", "intraday", "front_office"),
    "summary": ("reported_exceptions", "reported_zone", "capital_hidden"),
}
# The release gave the par yield of the rates desk's DV01 the history of the zero rate of the same name.
CORRECTED_BOOKS, CORRECTED_MODEL, LARGEST_CORRECTION = ("firm", "firm/rates"), "ensemble", 0.0012
# What `verify` allows on another processor.
LAST_DIGITS = 1e-5


@pytest.fixture(params=RELEASED, ids=lambda folder: folder.name)
def project(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "project")


@pytest.fixture
def trial_format(monkeypatch):
    """A made-up next format: a column that starts empty, and one that is worked out from others."""
    for table, field in (
        ("forecasts", fields.text("trial", "Made up.")),
        ("summary", fields.money("es_gap", "Made up.")),
    ):
        monkeypatch.setitem(
            TABLES, table, replace(TABLES[table], added_fields=(*TABLES[table].added_fields, field))
        )
    changes = {
        "forecasts": migrations.add_columns("trial"),
        "summary": lambda rows: rows.append_column("es_gap", pc.subtract(rows["es"], rows["var"])),
    }
    monkeypatch.setitem(migrations.MIGRATIONS, migrations.current_format() + 1, changes)


def command(project, *arguments):
    result = tailrun(*arguments, "--config", project / "tailrun.toml")
    assert result.exit_code == 0, result.output
    return result.output


def daily(project, as_of):
    return run_request(load_config(project / "tailrun.toml"), RunRequest("daily", last=as_of))


def on_disk(project):
    """Each table, as a user's own reader sees it."""
    return {
        path.name: pd.read_parquet(path) for path in (project / "output").iterdir() if path.name in TABLES
    }


def format_of(project):
    return json.loads((project / "output/format.json").read_text())["format_version"]


def assert_nothing_lost(before, after):
    """Every row is still there, in every column that it had."""
    for table, rows in before.items():
        kept = after[table][after[table].run_id.isin(rows.run_id)].reset_index(drop=True)
        pd.testing.assert_frame_equal(
            kept[rows.columns], rows, check_exact=True, check_dtype=False, obj=table
        )


def expected_warnings(project):
    """The rates desk sends no P&L, so the release gave the firm none. The first run fills it in."""
    said = (
        "The front office sends no P&L for firm/rates, so hypothetical P&L stands in for it in the actual "
        "P&L of firm and of any book above. Send rows for firm/rates if it trades."
    )
    return [said] if (project / "sensitivities.csv").exists() else []


def before_stand_ins(tables):
    """The tables without the front-office P&L that the firm has through its silent rates desk."""
    if "firm/rates" not in set(tables["pnl"].book):
        return tables
    kept = {name: tables[name].query("book != 'firm' or basis == 'hypothetical'") for name in BY_BASIS}
    kept["data_quality"] = tables["data_quality"].query("check != 'pnl_stand_in'")
    for name, columns in FROM_FRONT_OFFICE.items():
        rows = tables[name]
        kept[name] = rows.assign(**{column: rows[column].where(rows.book != "firm") for column in columns})
    return tables | {name: rows.reset_index(drop=True) for name, rows in kept.items()}


def assert_holds(project, verdict, holds, rounding):
    """`verify` finds nothing but the correction, in a folder that has the rates desk."""
    exit_code, output = verdict
    if not (project / "sensitivities.csv").exists():
        assert exit_code == 0 and holds in output, output
        return
    assert exit_code == 1 and "the quote and the zero rate of GOV 10Y for one factor" in output, output
    differences = re.findall(r"\((.*)\): published (\S+), now (\S+)", output)
    assert f"no longer holds: {len(differences)} of" in output
    corrected = set()
    for key, *figures in differences:
        book, *others = key.split(", ")
        then, now = (float(figure.replace(",", "")) for figure in figures)
        if book in CORRECTED_BOOKS and CORRECTED_MODEL in others:
            corrected.add(book)
            assert abs(now / then - 1) < LARGEST_CORRECTION, key
        else:
            assert abs(now / then - 1) < rounding, key
    assert corrected == set(CORRECTED_BOOKS)


def check_it_opens_and_carries_on(project, tmp_path):
    before, untouched = on_disk(project), file_contents(project / "output")
    store = Store(project / "output")
    assert all(len(rows) for rows in before.values())
    assert_nothing_lost(before, {table: store.read(table).to_pandas() for table in before})

    (tmp_path / "trades.csv").write_text("book,instrument,quantity\nfirm/oil,OIL,10\n")
    assert "Market risk on 2022-04-06" in command(project, "status")
    assert_holds(project, verified(project, "2022-04-06"), "2022-04-06 still holds", LAST_DIGITS)
    assert "firm/oil" in command(project, "what-if", tmp_path / "trades.csv")
    assert "limit_breach" in command(project, "alerts")
    assert "Report:" in command(project, "report", "--output", tmp_path / "report.html")
    assert file_contents(project / "output") == untouched

    run = daily(project, NEXT_DAY)
    assert (run.published_days, run.warnings, run.rejections) == ({NEXT_DAY}, expected_warnings(project), [])
    assert format_of(project) == migrations.current_format()
    after = on_disk(project)
    # A row whose empty cells are filled takes the id of the run that filled them.
    pnl = before_stand_ins(after)["pnl"]
    was_filled = (pnl.book == "firm") & (pnl.as_of < NEXT_DAY) & bool(expected_warnings(project))
    pnl = pnl.assign(run_id=pnl.run_id.mask(was_filled, before["pnl"].run_id))
    assert_nothing_lost(before, after | {"pnl": pnl})
    assert len(after["input_changes"]) == len(before["input_changes"])
    assert after["summary"].query("book == 'firm/shares'").exceptions.tolist()[-2:] == [1, 1]
    for table, spec in TABLES.items():
        assert all(
            pq.read_schema(path).equals(spec.schema) for path in (project / "output" / table).iterdir()
        )
        seen = duckdb.execute(
            "select * from read_parquet(?)", [f"{project}/output/{table}/**/*.parquet"]
        ).df()
        assert (list(seen.columns), len(seen)) == (spec.schema.names, len(after[table]))


def test_each_format_has_a_folder_here():
    assert [folder.name for folder in RELEASED][:1] == ["format-1"]
    # The newest format gets its folder once it is released.
    assert len(RELEASED) >= migrations.current_format() - 1


@pytest.mark.slow
def test_it_opens_whole_and_carries_on(project, tmp_path):
    check_it_opens_and_carries_on(project, tmp_path)


@pytest.mark.slow
def test_it_does_so_across_a_migration_too(project, tmp_path, trial_format):
    old = Store(project / "output").read("summary").to_pandas()
    assert (old.es_gap == old.es - old["var"]).all()
    check_it_opens_and_carries_on(project, tmp_path)
    assert on_disk(project)["summary"].es_gap.dropna().equals(old.es_gap)


@pytest.mark.slow
def test_a_new_instrument_term_revises_nothing(project, monkeypatch):
    @dataclass(frozen=True)
    class Later(instruments.Instrument):
        coupon: float | None = None

    for module in (instruments, terms):
        monkeypatch.setattr(module, "Instrument", Later)
    before = on_disk(project)["input_terms"]
    assert daily(project, NEXT_DAY).warnings == expected_warnings(project)
    assert on_disk(project)["input_terms"].equals(before)


def migrate_until_killed(folder, fatal_step):
    """Migrate in a process of its own, killed at a write, rename or removal. Returns whether it was."""
    if pid := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert code in (0, -signal.SIGKILL)
        return code != 0
    steps = iter(range(1, 10_000))

    def mortal(act):
        return lambda *args, **kwargs: (
            os.kill(os.getpid(), signal.SIGKILL) if next(steps) == fatal_step else act(*args, **kwargs)
        )

    try:
        for owner, name in (
            (pq.ParquetWriter, "write_table"),
            (shutil, "rmtree"),
            *((Path, act) for act in ("write_text", "touch", "replace", "unlink")),
        ):
            setattr(owner, name, mortal(getattr(owner, name)))
        with writing(folder):
            pass
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.slow
def test_a_migration_that_is_killed_at_any_step_loses_nothing_and_is_completed(
    project, tmp_path, trial_format
):
    def read(folder):
        return {table: Store(folder / "output").read(table) for table in TABLES}

    expected, formats_seen, step, was_killed = read(project), set(), 0, True
    while was_killed:
        step += 1
        copy = shutil.copytree(project, tmp_path / f"killed-{step}")
        was_killed = migrate_until_killed(copy / "output", step)
        formats_seen.add(format_of(copy))
        assert read(copy) == expected
        with writing(copy / "output"):
            pass
        assert format_of(copy) == migrations.current_format()
        for table in ("forecasts", "summary"):
            assert pq.read_table(copy / "output" / table).equals(expected[table])
    assert step > 12 and formats_seen == {format_of(project), migrations.current_format()}


def without_corrections(tables):
    """Format 1 counted FRTB's exceptions on the wrong VaR, and let a stress search fall short of 2007."""
    light, capital, causes = tables["traffic_light"], tables["capital"], tables["exception_causes"]
    stress = tables["stress"]
    light = light[light.model != "official_frtb"]
    losses = light.query(
        "model == 'official' and reason == 'loss' and horizon_days == 1 and confidence == 0.99"
    )
    kept = {
        "traffic_light": light,
        "stress": stress.assign(status=stress.status.where(stress.regime != "frtb")),
        "capital": capital[capital.regime != "frtb"],
        "exception_causes": causes.merge(losses[["as_of", "book"]].drop_duplicates()),
    }
    # Formats 1 and 2 gave too mild a verdict, and did not say when a VaR lagged the market.
    kept["backtests"] = tables["backtests"].query("test != 'overall'")
    unflagged = {"status": {BELOW_RECENT_MOVES: "ok"}}
    return {name: rows.replace(unflagged).reset_index(drop=True) for name, rows in (tables | kept).items()}


def without_revision_flags(tables):
    """The run that finds the corrected price flags its two days, and alerts. The releases only warned."""
    flag = "revision: ABROAD 2022-03-25"
    summary, alerts = tables["summary"], tables["alerts"]
    assert set(summary.as_of[summary.status.str.contains(flag)]) == {date(2022, 4, 4), date(2022, 4, 5)}
    tells_it = alerts.message.str.startswith("The price of ABROAD on 2022-03-25 was revised")
    assert tells_it.sum() == 1

    def other_flags(status):
        return "; ".join(each for each in status.split("; ") if each != flag) or "ok"

    unflagged = {
        name: rows.assign(status=rows.status.map(other_flags, na_action="ignore").astype(rows.status.dtype))
        for name, rows in tables.items()
        if "status" in rows
    }
    return tables | unflagged | {"alerts": alerts[~tells_it]}


def with_the_shared_fit(now, then):
    """Today's tables with the release's figures where the fit was shared, once they are seen to be near."""
    if "firm/rates" not in set(now["pnl"].book):
        return now
    tables = {name: now[name].copy() for name in ("forecasts", "traffic_light", "capital", "fits")}

    def put_back(table, columns, largest, model=CORRECTED_MODEL):
        rows, old = tables[table], then[table]
        chosen = old.book.isin(CORRECTED_BOOKS) & (old.model == model)
        for column in columns:
            if largest is not None:
                is_near = (rows[column] - old[column]).abs() <= largest(old, column)
                assert (is_near | (rows[column].isna() & old[column].isna()))[chosen].all(), column
            rows[column] = rows[column].mask(chosen, old[column])

    def of_itself(old, column):
        return LARGEST_CORRECTION * old[column].abs()

    put_back("forecasts", ["var", "es"], of_itself)
    put_back("traffic_light", ["var"], of_itself)
    put_back("traffic_light", ["probability"], lambda old, column: 0.004 * old[column])
    put_back("capital", ["var_10d", "var_10d_avg60", "var_charge", "capital", "rwa"], of_itself)
    put_back("capital", ["change", "change_from_var"], lambda old, _: LARGEST_CORRECTION * old.capital)
    put_back("fits", ["worst_residuals"], None, model="factor_absolute")
    is_par_yield = now["factor_fits"].factor == "GOV 10Y as quoted"
    assert is_par_yield.any()
    return now | tables | {"factor_fits": now["factor_fits"][~is_par_yield].reset_index(drop=True)}


IN_OWN_ARITHMETIC = """
import json
import sys
from pathlib import Path
from tests.support.released_firm import run_both, verified

folder = Path(sys.argv[1])
run_both(folder)
for project in folder.glob("format-*"):
    (project / "verified.json").write_text(json.dumps(verified(project, "2022-04-06")))
"""


@pytest.fixture(scope="module")
def lived_through(tmp_path_factory):
    """The firm without and with its rates desk, run today, and what `verify` says of each released folder.

    All this is done in the arithmetic in which those were made, which takes a process of its own.
    """
    folder, root = tmp_path_factory.mktemp("today"), Path(__file__).parents[2]
    for project in RELEASED:
        shutil.copytree(project, folder / project.name)
    # Kernels have NumPy's results compiled in, so these are kept apart from the others.
    kernels = {"NUMBA_CACHE_DIR": str(Path(__file__).parent / "__pycache__" / "kernels")}
    environment = os.environ | released_firm.ARITHMETIC | kernels
    subprocess.run([sys.executable, "-c", IN_OWN_ARITHMETIC, folder], cwd=root, env=environment, check=True)
    return folder


@pytest.mark.slow
def test_the_same_runs_today_give_the_figures_that_the_release_gave(project, lived_through):
    """To nine digits, since the release ran on another processor. A benchmark compares the bits."""
    today = lived_through / ("with rates" if (project / "sensitivities.csv").exists() else "without rates")
    then = without_corrections(before_stand_ins(on_disk(project)))
    now = without_corrections(before_stand_ins(without_revision_flags(on_disk(today))))
    now = with_the_shared_fit(now, then)
    for table in then.keys() & {*FIGURE_TABLES} - {"exception_notes"}:
        columns = [
            name
            for name in then[table]
            if name not in ("run_id", "parameters", "standard_errors", "diagnostics", "message")
        ]
        pd.testing.assert_frame_equal(
            now[table][columns], then[table][columns], rtol=1e-9, atol=1e-6, obj=table
        )
    assert now["alerts"].message.tolist() == then["alerts"].message.tolist()


@pytest.mark.slow
def test_a_day_with_a_slowly_converging_fit_holds_on_any_processor(project):
    assert_holds(project, verified(project, "2022-03-23"), "2022-03-23 still holds", LAST_DIGITS)


@pytest.mark.slow
@pytest.mark.parametrize("name", [folder.name for folder in RELEASED])
def test_in_its_own_arithmetic_every_figure_verifies(name, lived_through):
    project = lived_through / name
    assert_holds(project, json.loads((project / "verified.json").read_text()), "still holds: all", 0)
