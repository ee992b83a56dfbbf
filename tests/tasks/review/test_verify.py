"""What `tailrun verify` notices, excuses and leaves unchecked."""

import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from tasks.store import TABLES
from tests.support.world import OPENED, TODAY, held, world_firm

pytestmark = pytest.mark.slow


@pytest.fixture
def firm(tmp_path):
    return world_firm(tmp_path, held("desk", "2023-06-12", S0=1000))


def test_verify_notices_capital_that_was_changed_on_disk(firm):
    firm.backfill(OPENED, TODAY)
    assert "still holds" in firm.invoke("verify").output
    (path,) = (firm.output / "capital").glob("2023-06*.parquet")
    rows = pd.read_parquet(path)
    rows.assign(capital=rows.capital / 2).to_parquet(path, schema=TABLES["capital"].schema)
    result = firm.invoke("verify")
    assert result.exit_code == 1 and "capital.capital" in result.output


def test_verify_names_limits_and_scenarios_that_have_changed(firm):
    firm.settings |= {"limits": {"desk": 5000}, "scenarios": {"fall": {"shocks": {"equity": "-20%"}}}}
    firm.daily(TODAY)
    firm.settings |= {"limits": {"desk": 9000}, "scenarios": {"fall": {"shocks": {"equity": "-30%"}}}}
    firm.save()
    verified = firm.invoke("verify")
    assert verified.exit_code == 0 and "still holds" in verified.output
    assert "limits.desk was 5000.0, and is now 9000.0" in verified.output
    assert 'scenarios.fall.shocks.equity was "-20%", and is now "-30%"' in verified.output


@pytest.mark.quick
def test_verify_names_what_it_could_not_recompute(firm):
    firm.settings["capital"] = {"regimes": ["basel2", "basel2.5"]}
    firm.daily(TODAY)
    firm.settings["capital"] = {"regimes": ["basel2"]}
    firm.save()
    output = " ".join(firm.invoke("verify").output.split())
    assert "2 rows of capital (basel2.5)" in output and "still holds" not in output


@pytest.mark.parametrize(
    ("processor", "error", "exit_code", "told"),
    [
        (None, 1e-7, 1, "no longer holds"),
        (
            "made-up chip",
            1e-7,
            0,
            "still holds, up to last digits (at most 0.0000100%). That run's processor was",
        ),
        ("made-up chip", 1e-4, 1, "That run's processor was made-up chip"),
    ],
)
def test_only_another_processor_excuses_last_digits(firm, monkeypatch, processor, error, exit_code, told):
    if processor:
        monkeypatch.setattr("tasks.runs.run.processor", lambda: processor)
    firm.daily(TODAY)
    (path,) = (firm.output / "summary").glob("2023*.parquet")
    rows = pq.read_table(path)
    column = rows.schema.get_field_index("var")
    pq.write_table(rows.set_column(column, rows.field("var"), pc.multiply(rows["var"], 1 + error)), path)
    verified = firm.invoke("verify")
    assert verified.exit_code == exit_code
    assert told in " ".join(verified.stdout.split())
