"""Which days and books a run publishes, and what it refuses."""

from datetime import date

import numpy as np
import pytest

from riskmodels.models.location_scale import LocationScale
from tasks.errors import ConfigError, DataError
from tests.support.firm import Firm, holding, market

pytestmark = pytest.mark.slow


def test_a_short_history_is_withheld_then_flagged_and_first_fitted_when_it_can_be(tmp_path):
    firm = Firm(tmp_path, prices=market("2006-01-17"), risk={"model": "fhs", "paths": 1000})
    run = firm.backfill("2007-01-11", "2007-01-19")
    rows = firm.table("forecasts", horizon_days=1, confidence=0.99)
    assert [status.partition(":")[0] for status in rows.status] == ["withheld"] * 2 + ["short_history"] * 4
    assert set(rows.fit_date.dropna()) == {date(2007, 1, 16)}
    assert "only 249 days of history for SP500" in run.rejections[0]
    assert list(firm.official().exceptions) == [0, 0, 0]


def test_the_default_day_is_the_newest_with_every_price_and_missed_days_are_caught_up(tmp_path):
    positions = [holding("2007-01-03", name, name, 10) for name in ("SP500", "WTI")]
    firm = Firm(tmp_path, positions, market(last="2007-03-09"))
    firm.daily("2007-03-02")
    firm.prices.loc["2007-03-09", "WTI"] = np.nan
    run = firm.daily()
    assert sorted(run.published_days) == firm.days("2007-03-05", "2007-03-08")
    assert run.notes == [
        "2007-03-09 waits for the prices of WTI. If they will not come, publish with the last ones by "
        "`tailrun daily --date 2007-03-09`, and close any position that is delisted."
    ]


def test_an_instrument_that_has_gone_silent_does_not_hold_up_the_other_books(tmp_path):
    positions = [holding("2007-01-03", name, name, 10) for name in ("SP500", "WTI")]
    firm = Firm(tmp_path, positions, market(last="2007-03-09"))
    firm.prices.loc["2007-02-20":, "WTI"] = np.nan
    assert firm.daily().rejections
    assert list(firm.table("summary", as_of="2007-03-09")["var"].notna()) == [True, False]


def test_days_that_cannot_be_run(tmp_path):
    firm = Firm(tmp_path, prices=market(last="2007-03-09"))
    assert "not a business day" in firm.daily("2007-02-19").notes[0]
    with pytest.raises(DataError, match="extra_holidays"):
        firm.daily("2007-03-12")
    with pytest.raises(DataError, match="no positions on or before"):
        firm.daily("2005-03-09")
    with pytest.raises(ConfigError, match="has not closed"):
        firm.daily("2199-01-08")
    assert firm.table("forecasts").empty
    assert firm.backfill("2007-03-08", "2007-12-31").last == date(2007, 3, 9)


def test_a_record_cannot_change_its_currency(tmp_path):
    firm = Firm(tmp_path)
    firm.daily("2007-03-01")
    firm.settings["base_currency"] = "EUR"
    with pytest.raises(ConfigError, match="published in USD"):
        firm.daily("2007-03-02")


def test_a_model_that_breaks_on_one_book_stops_no_other(tmp_path, monkeypatch):
    real_fit = LocationScale.fit

    def fit(model, returns):
        return 1 / 0 if np.std(returns) > 0.015 else real_fit(model, returns)

    monkeypatch.setattr(LocationScale, "fit", fit)
    firm = Firm(tmp_path, [holding("2007-01-03", name, name, 10) for name in ("SP500", "WTI")])
    assert "division by zero" in firm.daily("2007-03-01").rejections[0]
    assert list(firm.table("summary")["var"].notna()) == [True, False]
