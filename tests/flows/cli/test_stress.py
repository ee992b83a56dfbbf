"""`tailrun stress`."""

import json

import pytest

from tests.support.desks import TODAY, desks, scenario_pnl
from tests.support.flat_book import EVE, FLAT, HELD, HISTORICAL

pytestmark = pytest.mark.slow


def stressed(firm, *arguments):
    result = firm.invoke("stress", "--json", *arguments)
    assert result.exit_code == 0, result.exception
    return {(row["book"], row["scenario"]): row for row in json.loads(result.stdout)["scenarios"]}


def test_the_command_gives_published_scenarios_worst_periods_and_its_own(tmp_path):
    firm = desks(
        tmp_path,
        {"firm/a": [("SPX", 100)], "firm/b": [HELD[0][:2]]},
        curves=FLAT,
        risk=HISTORICAL,
        scenarios=["brexit"],
    )
    firm.backfill(EVE, TODAY)
    rows = stressed(firm, "--date", EVE)
    assert (
        len(rows) == 9
        and rows["firm/a", "brexit"]["published"]
        and not rows["firm", "worst_day"]["published"]
    )
    assert rows["firm/a", "brexit"]["pnl"] == scenario_pnl(firm, EVE, book="firm/a")["brexit"]
    assert rows["firm/a", "worst_day"]["worst_to"] == "2015-08-24"
    rows = stressed(
        firm,
        "--shock",
        "SPX=-10%",
        "--shock",
        "UST=+0bp",
        "--from",
        "2016-06-23",
        "--to",
        "2016-06-24",
        "--book",
        "firm/a",
    )
    assert {name: row["pnl"] for (_, name), row in rows.items()} == pytest.approx(
        {"shock": -10 * firm.prices.loc[TODAY, "SPX"], "period": scenario_pnl(firm, book="firm/a")["brexit"]}
    )
    assert stressed(firm, "--shock", "NASDAQ=-10%", "--regression")["firm/a", "shock"]["pnl"] < -1.5e4
    assert "worst_10_days" in firm.invoke("stress").stdout
    for arguments, said in [
        (("--shock", "SPZ=-1%"), "Did you mean 'SPX'"),
        (("--shock", "SPX"), "has no size"),
        (("--scenario", "yen_carry"), "not used before"),
        (("--shock", "SPX=much"), "is no shock"),
        (("--book", "nobody"), "no book"),
    ]:
        assert said in str(firm.invoke("stress", *arguments).exception)
