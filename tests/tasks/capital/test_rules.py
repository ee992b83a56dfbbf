"""What FRTB's text asks of the stress search, the backtest's P&L and the horizons."""

import pytest

from tasks.portfolio.holdings import build_holdings
from tasks.settings.business_days import DayRange
from tests.support.firm import Firm, holding, market
from tests.support.world import OPENED, TODAY, days, held, validated, world_firm

FRTB = {"capital": {"regimes": ["frtb"]}}


def index_firm(folder, since):
    firm = Firm(
        folder, [holding("2015-06-01", "desk", "SP500", value=1e6)], market(since, "2015")[["SP500"]], **FRTB
    )
    firm.instruments = [{"instrument": "SP500", "risk_class": "equity"}]
    return firm


@pytest.mark.slow
@pytest.mark.parametrize(("since", "status"), [("2007", "ok"), ("2013", "short_stress_history")])
def test_a_stress_search_that_falls_short_of_2007_says_so(tmp_path, since, status):
    firm = index_firm(tmp_path, since)
    firm.daily("2015-06-30")
    assert firm.row("summary")["status"].partition(":")[0] == status


@pytest.mark.slow
@pytest.mark.parametrize(("severity", "status"), [("warning", "likely_split"), ("critical", "no_capital")])
def test_a_finding_counts_wherever_the_stress_search_looks(tmp_path, severity, status):
    firm = index_firm(tmp_path, "2007")
    firm.prices.loc["2010-06-15":] /= 4
    firm.settings["quality"] = {"severity": {"likely_split": severity}}
    firm.daily("2015-06-30")
    assert firm.row("summary")["status"].startswith(status) and set(firm.table("forecasts").status) == {"ok"}


@pytest.mark.slow
def test_frtb_counts_the_exceptions_on_clean_pnl_that_intraday_gains_mask(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=1000), **FRTB)
    firm.pnl = [
        {"date": day, "book": "desk", "reported": 0, "intraday": 1e5 * (number < 12)}
        for number, day in enumerate(days()[1:])
    ]
    firm.backfill(OPENED, TODAY)
    assert firm.row("capital", as_of=TODAY, model="official")["exceptions"] == 12


@pytest.mark.parametrize(
    ("currency", "listed", "horizon"),
    [("PLN", None, 20), ("JPY", None, 10), ("JPY", 40, 40), ("PLN", 10, 10)],
)
def test_an_exchange_rate_has_its_own_horizon(tmp_path, currency, listed, horizon):
    rate = f"USD{currency}"
    firm = world_firm(tmp_path, held("desk", S0=100, **{rate: 100}))
    firm.prices[rate] = firm.prices.USDJPY
    firm.instruments = [
        {"instrument": "S0", "currency": currency},
        {"instrument": rate, "liquidity_horizon": listed},
    ]
    inputs = validated(firm)
    day = inputs.prices.last_priced
    holdings, _ = build_holdings(inputs.books["desk"], inputs.market, DayRange(day, day), 0)
    assert {each.name: each.liquidity_horizon for each in holdings.legs.factors} == {
        "S0": 10,
        rate: horizon,
        f"currency {currency}": horizon,
    }


@pytest.mark.slow
def test_frtb_counts_on_an_equally_weighted_year_whatever_the_model(tmp_path):
    firm = Firm(
        tmp_path, [holding("2007-12-03", "desk", "SP500", value=1e6)], market("2003", "2008")[["SP500"]]
    )
    firm.settings |= {
        "risk": {"multi_day": "sqrt_time"},
        "capital": {"regimes": ["frtb", "basel2"]},
        "report": {},
    }
    firm.backfill("2007-12-03", "2008-10-14")
    page = firm.daily("2008-12-31").report.read_text()
    returns = firm.prices.SP500.pct_change()
    is_exception = returns < returns.rolling(250).apply(lambda year: sorted(year)[1], raw=True).shift()
    capital = firm.table("capital", as_of="2008-12-31", model="official").set_index("regime")
    assert (capital.exceptions.frtb, capital.zone.frtb, capital.multiplier.frtb) == (
        is_exception[-250:].sum(),
        "red",
        2,
    )
    assert capital.exceptions.basel2 == firm.official().exceptions.iloc[-1] < 10
    summary = firm.table("summary")
    assert list(summary.exception[-250:]) == list(is_exception[-250:])
    assert page.count("No explanation yet") == summary.exceptions.iloc[-1] == 10
    assert list(firm.table("alerts", kind="exception").as_of.sort_values()) == list(
        is_exception["2008-10-15":].loc[lambda days: days].index.date
    )
