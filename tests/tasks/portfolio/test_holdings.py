"""Real books: currencies, futures, absolute returns, proxies and other calendars. The prices are made up."""

import numpy as np
import pandas as pd
import pytest

from tasks.settings.calendars import Calendar
from tests.support.firm import Firm, holding
from tests.support.numbers import assert_close

pytestmark = pytest.mark.slow


def walk(calendar, start, volatility, seed):
    days = pd.DatetimeIndex(Calendar(calendar).days(np.datetime64("2019-01-02"), np.datetime64("2020-05-29")))
    steps = np.random.default_rng(seed).normal(0, volatility, len(days))
    return pd.Series(start * np.exp(np.cumsum(steps)), days).round(4)


@pytest.fixture
def prices():
    series = {
        "US": walk("XNYS", 150, 0.015, 1),
        "DE": walk("XETR", 90, 0.015, 2),
        "OIL": walk("XNYS", 20, 0.02, 3),
        "EURUSD": walk("weekdays", 1.1, 0.005, 4),
    }
    series["OIL"]["2020-04-17":"2020-04-21"] = [18.31, -36.98, 8.91]
    return pd.DataFrame(series)


def on_new_york_days(prices):
    return prices.ffill().loc[prices.US.notna()]


def test_a_us_share_a_german_share_and_a_short_oil_future_through_april_2020(tmp_path, prices):
    positions = [holding("2020-03-02", "desk", *held) for held in (("US", 1000), ("DE", 2000), ("OIL", -3))]
    firm = Firm(tmp_path, positions, prices)
    firm.instruments = [
        {"instrument": "US"},
        {"instrument": "DE", "currency": "EUR", "calendar": "XETR"},
        {"instrument": "OIL", "multiplier": 1000, "type": "future", "returns": "absolute"},
        {"instrument": "EURUSD", "calendar": "weekdays"},
    ]
    assert not firm.backfill("2020-04-01", "2020-05-08").rejections

    closes = on_new_york_days(prices)
    value = 1000 * closes.US + 2000 * closes.DE * closes.EURUSD - 3000 * closes.OIL
    pnl = firm.table("pnl")
    assert_close(pnl.hypothetical, value.diff()["2020-04-01":"2020-05-08"], rtol=1e-9)
    assert_close(pnl.hypothetical_10d, value.diff(10)["2020-04-01":"2020-05-08"], rtol=1e-9)

    known, german = closes[:"2020-04-20"], (closes.DE * closes.EURUSD)[:"2020-04-20"]
    scenarios = 1000 * known.US.iloc[-1] * known.US.pct_change() - 3000 * known.OIL.diff()
    scenarios += 2000 * german.iloc[-1] * german.pct_change()
    summary = firm.table("summary").set_index("as_of")
    assert summary["var"].iloc[12] == pytest.approx(-np.sort(scenarios[-250:])[1], rel=1e-9)
    assert list(summary.status[:13]) == ["ok"] * 12 + ["price_jump: OIL 2020-04-20"]
    causes = firm.table("exception_causes", as_of="2020-04-21").set_index("instrument").pnl
    assert causes["OIL"] == pytest.approx(-3000 * (8.91 + 36.98))
    assert causes.sum() == pytest.approx(value.diff()["2020-04-21"])


@pytest.mark.parametrize("returns", ["relative", "absolute"])
def test_a_future_has_no_currency_risk_on_its_notional_and_a_share_has(tmp_path, prices, returns):
    prices["FUT"] = prices.DE
    firm = Firm(tmp_path, [holding("2020-03-02", name, name, 10) for name in ("DE", "FUT")], prices)
    terms = {"currency": "EUR", "calendar": "XETR", "returns": returns}
    firm.instruments = [
        {"instrument": "DE", **terms},
        {"instrument": "FUT", "type": "future", "multiplier": 25, **terms},
    ]
    firm.backfill("2020-03-17", "2020-03-31")
    closes, days = on_new_york_days(prices), slice("2020-03-17", "2020-03-31")
    for column, lag in (("hypothetical", 1), ("hypothetical_10d", 10)):
        future, share = 250 * closes.DE.diff(lag) * closes.EURUSD, 10 * (closes.DE * closes.EURUSD).diff(lag)
        assert_close(firm.table("pnl", book="FUT")[column], future[days], rtol=1e-8)
        assert_close(firm.table("pnl", book="DE")[column], share[days], rtol=1e-8)


def test_inverse_rates_cross_rates_and_pence(tmp_path, prices):
    prices = on_new_york_days(prices).assign(GBPUSD=walk("XNYS", 1.3, 0.005, 5))
    firm = Firm(
        tmp_path,
        [holding("2020-03-02", name, name, 100) for name in ("US", "DE")],
        prices,
        base_currency="EUR",
    )
    firm.instruments = [{"instrument": "US", "currency": "USD"}, {"instrument": "DE", "currency": "GBp"}]
    firm.daily("2020-03-17")
    in_euros = {"US": 100 * prices.US / prices.EURUSD, "DE": prices.DE * prices.GBPUSD / prices.EURUSD}
    for book, value in in_euros.items():
        assert firm.row("summary", book=book)["gross_exposure"] == pytest.approx(value["2020-03-17"])
        assert firm.row("pnl", book=book)["hypothetical"] == pytest.approx(value.diff()["2020-03-17"])


def test_a_missing_exchange_rate_withholds_the_book_and_is_named(tmp_path, prices):
    firm = Firm(tmp_path, [holding("2020-03-02", "desk", "US", 1)], prices)
    firm.instruments = [{"instrument": "US", "currency": "CHF"}]
    firm.daily("2020-03-17")
    assert firm.row("summary")["status"] == "withheld: CHFUSD has no prices"


def test_a_proxy_lends_its_returns_to_a_short_history(tmp_path, prices):
    prices = on_new_york_days(prices)
    prices["NEW"] = prices.DE["2020-02-03":]
    firm = Firm(tmp_path, [holding("2020-03-02", "desk", "NEW", value=1e6)], prices)
    assert "proxy" in firm.daily("2020-03-16").rejections[0]
    firm.instruments = [{"instrument": "NEW", "proxy": "US"}]
    assert not firm.daily("2020-03-17").rejections
    returns = prices.NEW.pct_change().fillna(prices.US.pct_change())[:"2020-03-17"]
    row = firm.row("summary", as_of="2020-03-17")
    assert row["var"] == pytest.approx(-1e6 * np.sort(returns[-250:])[1])
    assert row["status"].startswith("proxy_used: NEW")


def test_an_instrument_may_stop_trading_once_it_is_sold(tmp_path, prices):
    prices = on_new_york_days(prices)
    prices.loc["2020-03-11":, "DE"] = np.nan
    positions = [holding("2020-03-02", "desk", "DE", 5), holding("2020-03-10", "desk", "US", 5)]
    firm = Firm(tmp_path, positions, prices)
    firm.backfill("2020-03-09", "2020-04-30")
    assert firm.table("data_quality").empty and set(firm.table("summary").status) == {"ok"}
    assert firm.table("pnl").hypothetical.notna().all()


def test_returns_use_the_adjusted_close_and_valuation_the_other(tmp_path, prices):
    closes = prices.US.dropna()
    adjusted = closes * np.where(closes.index < "2020-03-17", 0.97, 1)
    rows = {
        "date": closes.index,
        "instrument": "US",
        "Close": closes.to_numpy(),
        "Adj Close": adjusted.to_numpy(),
    }
    firm = Firm(tmp_path, [holding("2020-03-02", "desk", "US", 10)], pd.DataFrame(rows))
    firm.backfill("2020-03-16", "2020-03-17")
    assert firm.row("summary", as_of="2020-03-16")["gross_exposure"] == pytest.approx(
        10 * closes["2020-03-16"]
    )
    expected = 10 * closes["2020-03-16"] * adjusted.pct_change()["2020-03-17"]
    assert firm.row("pnl", as_of="2020-03-17")["hypothetical"] == pytest.approx(expected)
