"""The recommended model as a firm's official one."""

import numpy as np
import pandas as pd
import pytest

import riskmodels
from tests.support.eventful import FIRST, LAST, eventful_firm
from tests.support.firm import Firm, assert_same_figures, holding

pytestmark = pytest.mark.slow

SETTINGS = {
    "risk": {"model": "ensemble", "challengers": ["weighted"], "window": 750, "paths": 1000},
    "models": {"weighted": {"base": "blend", "method": "loss", "members": ["hs", "fhs", "riskmetrics"]}},
}


def test_a_backfill_equals_a_replay_and_the_figures_are_those_from_python(tmp_path):
    whole, replay = (eventful_firm(tmp_path / name, **SETTINGS) for name in ("whole", "replay"))
    whole.backfill(FIRST, LAST)
    for day in replay.days(FIRST, LAST):
        replay.daily(day, cut_off=day)
    assert_same_figures(whole.figures(), replay.figures())

    frame = whole.prices[["NASDAQ", "SP500"]].pct_change()[:"2008-07-01"][-750:]
    for name, options in (("ensemble", {"base": "ensemble"}), *SETTINGS["models"].items()):
        model = riskmodels.model(
            options["base"], **{key: value for key, value in options.items() if key != "base"}
        )
        row = whole.row(
            "forecasts", book="bank/pair", model=name, as_of="2008-07-01", horizon_days=1, confidence=0.99
        )
        assert row["var"] == pytest.approx(
            2e6 * model.fit(frame, weights=[0.5, -0.5]).forecast().var, rel=1e-5
        )
    judged = whole.table(
        "traffic_light", book="bank/pair", model="ensemble", basis="hypothetical", horizon_days=1
    )
    assert ((judged["probability"] < 1 - judged["confidence"]) == judged["exception"]).all()
    assert judged["probability"].notna().all()
    whole.invoke("report", "--output", tmp_path / "report.html")
    assert "factor_absolute" in (tmp_path / "report.html").read_text()


def test_a_refit_that_moves_the_var_by_itself_is_flagged_on_its_day(tmp_path, monkeypatch):
    monkeypatch.setattr("riskmodels.models.fallback._REFIT_JUMP", 1 + 1e-9)
    firm = Firm(tmp_path, risk={"model": "evt_rob", "window": 500, "paths": 1000})
    firm.backfill("2007-05-31", "2007-06-04")
    assert [status.partition(":")[0] for status in firm.table("summary")["status"]] == [
        "ok",
        "refit_jump",
        "ok",
    ]


def test_a_neutral_book_whose_fit_is_deaf_is_flagged_and_the_ensemble_hears(tmp_path):
    days = pd.bdate_range("2016-01-01", "2020-03-20", name="date")
    moves = np.random.default_rng(3).normal(0, 0.004, len(days))
    moves[-12:] = np.resize([0.012, -0.012], 12)
    prices = pd.DataFrame({"SPREAD": 100 * np.cumprod(1 + moves)}, days)
    risk = {"model": "evt_rob", "challengers": ["ensemble"], "window": 1000, "paths": 1000}
    firm = Firm(
        tmp_path, [holding("2020-01-02", "desk", "SPREAD", value=1e6)], prices, calendar="weekdays", risk=risk
    )
    firm.daily("2020-03-20")
    rows = firm.table("forecasts", horizon_days=1, confidence=0.99).set_index("model")
    assert rows.at["evt_rob", "status"].startswith("below_recent_moves")
    assert rows.at["ensemble", "var"] > 1.25 * rows.at["evt_rob", "var"]
