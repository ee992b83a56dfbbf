"""Published scenarios through restatements, mended books and replays."""

import pytest

from tests.support.desks import FIRST, mixed_firm, scenario_pnl
from tests.support.firm import Firm, assert_same_figures, holding
from tests.support.flat_book import EVE

pytestmark = pytest.mark.slow


def test_a_restated_day_keeps_its_own_scenarios_and_a_backfill_adds_new_ones(tmp_path):
    firm = Firm(
        tmp_path, scenarios={"crash": {"shocks": {"equity": "-20%"}}, "dropped": {"shocks": {"SP500": "-1%"}}}
    )
    firm.daily("2007-01-03")
    firm.settings["scenarios"] = {
        "crash": {"shocks": {"equity": "-30%"}},
        "new": {"shocks": {"SP500": "+1%"}},
    }
    firm.daily("2007-01-04")
    assert "still holds" in firm.invoke("verify", "--date", "2007-01-03").stdout
    firm.positions[0]["value"] = 2e6
    firm.backfill("2007-01-03", "2007-01-04", reason="a wrong position")
    assert scenario_pnl(firm, "2007-01-03") == pytest.approx({"crash": -4e5, "dropped": -2e4})
    assert scenario_pnl(firm, "2007-01-04") == pytest.approx({"crash": -6e5, "new": 2e4})
    firm.backfill("2007-01-03", "2007-01-04")
    assert scenario_pnl(firm, "2007-01-03") == pytest.approx({"crash": -4e5, "dropped": -2e4, "new": 2e4})


def test_a_withheld_book_has_its_scenarios_once_it_is_mended(tmp_path):
    firm = Firm(tmp_path, scenarios={"crash": {"shocks": {"equity": "-20%"}}})
    firm.positions.append(holding("2006-01-03", "other", "NASDAK", value=1e6))
    firm.daily("2007-01-03")
    assert firm.row("scenarios", book="other")["status"] == "withheld: NASDAK has no prices"
    firm.positions[-1]["instrument"] = "NASDAQ"
    firm.daily("2007-01-04")
    assert scenario_pnl(firm, "2007-01-03", book="other") == pytest.approx({"crash": -2e5})


def test_a_backfill_equals_a_replay_with_scenarios_limits_and_sensitivities(tmp_path):
    scenarios = {
        "brexit": {},
        "worst_day": {},
        "worst_10_days": {},
        "ends": {"from": "2017-01-03", "to": "2017-02-27"},
        "crash": {
            "shocks": {"equity": "-20%", "VIX": "+15", "EURUSD": "-0.1", "UST": "+50bp"},
            "others": "regression",
        },
    }

    def firm_in(folder):
        firm = mixed_firm(
            tmp_path / folder,
            scenarios=scenarios,
            limits={"firm/fx": 30_000},
            capital={"regimes": ["basel2", "frtb"]},
        )
        firm.positions += [holding(EVE, "firm/later", "WTI", 1000)]
        firm.limits = [
            {"date": day, "book": "firm", "measure": measure, "limit": limit}
            for day, limit in ((FIRST, 1e6), ("2017-02-27", 9e4))
            for measure in ("var", "capital", "crash", "ends")
        ]
        risks = [
            ("SPX", "ladder", -9e4, -10),
            ("SPX", "ladder", 2e4, 10),
            ("VIX", "vega", -500, None),
            ("UST 5Y", "dv01", 90, None),
        ]
        firm.sensitivities = [
            {
                "date": day,
                "book": book,
                "instrument": "exotic",
                "factor": factor,
                "measure": measure,
                "value": value * day.day,
                "shift": shift,
            }
            for day in firm.days("2017-02-24", EVE)
            for book in ("firm/exotics", "firm/later")
            for factor, measure, value, shift in risks
        ]
        return firm

    whole, replay = firm_in("whole"), firm_in("replay")
    whole.backfill("2017-02-23", "2017-03-02")
    for day in whole.days("2017-02-23", "2017-03-02"):
        replay.daily(day, cut_off=day)
    assert_same_figures(whole.figures(), replay.figures())
    assert (
        set(whole.table("limit_use")["state"]) >= {"ok", "breach"}
        and whole.table("scenarios")["pnl"].notna().all()
    )
