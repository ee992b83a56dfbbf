"""Cash, currency pairs and foreign holdings, in any base currency."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.portfolio.holdings import build_holdings
from tasks.settings.business_days import DayRange
from tests.support.firm import assert_same_figures, holding
from tests.support.numbers import assert_close
from tests.support.world import (
    DAYS,
    OPENED,
    TODAY,
    days,
    held,
    prices,
    reasons,
    validated,
    world_firm,
    worth_in,
)

PAIRS = ["EURUSD", "USDJPY", "EURJPY", "EURGBP"]
CASH = ["USD", "EUR", "JPY", "GBP"]
# Each with its currency, and the money in it that one point of its price is worth.
SHARES = {"S0": ("USD", 1), "TOYO": ("JPY", 1), "BRIT": ("GBP", 0.01)}
TERMS = [
    {"instrument": "S0", "currency": "USD"},
    {"instrument": "TOYO", "currency": "JPY"},
    {"instrument": "BRIT", "currency": "GBX"},
    {"instrument": "BUND", "currency": "EUR", "type": "future", "multiplier": 1000},
]
SIZES = {**dict.fromkeys(PAIRS + CASH, 1e6), "JPY": 1e8, "S0": 1e4, "TOYO": 5e4, "BRIT": 2e5, "BUND": 10}


def ledger(quantities, close, marked_at):
    """The money in each currency that a book comes to at some prices, if it was entered at the `close`."""
    money = dict.fromkeys(CASH, 0.0)
    for name, quantity in quantities.items():
        if name in CASH:
            money[name] += quantity
        elif name in PAIRS:
            money[name[:3]] += quantity
            money[name[3:]] -= quantity * close[name]
        elif name in SHARES:
            money[SHARES[name][0]] += quantity * marked_at[name] * SHARES[name][1]
        else:
            money["EUR"] += quantity * 1000 * (marked_at[name] - close[name])
    return pd.Series(money)


def change_in_value(quantities, base, before, after):
    close, worth = prices(), worth_in(base)
    then = ledger(quantities, close.loc[before], close.loc[before]) @ worth.loc[before]
    return ledger(quantities, close.loc[before], close.loc[after]) @ worth.loc[after] - then


@pytest.mark.slow
@pytest.mark.parametrize("base", ["EUR", "JPY", "USD"])
def test_hypothetical_pnl_matches_a_ledger_on_every_day(tmp_path, base):
    random, dates = np.random.default_rng(1), days()
    signs = random.choice([-1, 1], len(SIZES))
    book = pd.DataFrame(
        random.uniform(0.5, 1.5, (len(dates), len(SIZES))) * signs * list(SIZES.values()), dates, list(SIZES)
    )
    desks = {"firm/cash": CASH, "firm/fx": PAIRS, "firm/shares": list(SHARES), "firm/futures": ["BUND"]}
    positions = [
        row
        for desk, names in desks.items()
        for day in dates
        for row in held(desk, day, **book.loc[day, names])
    ]
    firm = world_firm(tmp_path, positions, base, risk={"window": 300})
    firm.instruments = TERMS
    run = firm.backfill(OPENED, TODAY)
    assert not run.rejections and not run.warnings

    for desk, names in (desks | {"firm": list(SIZES)}).items():
        pnl = firm.table("pnl", book=desk).dropna(subset="hypothetical")
        for column, lag in (("hypothetical", 1), ("hypothetical_10d", 10)):
            spans = zip(dates, dates[lag:], strict=False)
            expected = [
                change_in_value(book.loc[before, names], base, before, after) for before, after in spans
            ]
            assert_close(pnl[column].dropna(), expected, rtol=1e-7)
        var = firm.table("summary", book=desk)["var"]
        assert 1.2 < var.mean() / pnl.hypothetical.std() < 5


@settings(max_examples=12)
@given(
    base=st.sampled_from(CASH),
    sizes=st.dictionaries(st.sampled_from(sorted(SIZES)), st.integers(-9, 9).filter(bool), min_size=1),
    day=st.integers(300, len(DAYS) - 2),
    by_value=st.booleans(),
)
@pytest.mark.slow
def test_a_books_value_changes_by_its_pnl_in_any_base_currency(tmp_path_factory, base, sizes, day, by_value):
    before, after = (str(each.date()) for each in DAYS[day : day + 2])
    quantities = {name: size * SIZES[name] for name, size in sizes.items()}
    firm = world_firm(tmp_path_factory.mktemp("firm"), held("book", before, **quantities), base)
    firm.instruments = TERMS
    if by_value:
        close, worth = prices().loc[before], worth_in(base).loc[before]
        unit = {name: worth[name[:3]] for name in PAIRS + CASH} | {"BUND": 1000 * close.BUND * worth.EUR}
        unit |= {name: close[name] * size * worth[currency] for name, (currency, size) in SHARES.items()}
        firm.positions = [
            holding(before, "book", name, value=size * unit[name]) for name, size in quantities.items()
        ]
    firm.daily(after)
    expected = change_in_value(quantities, base, before, after)
    assert firm.row("pnl", as_of=after)["hypothetical"] == pytest.approx(expected, rel=1e-7, abs=1e-5)


@pytest.mark.slow
def test_a_euro_firms_pairs_have_the_figures_of_futures_and_are_not_cash(tmp_path):
    positions = held("euro", EURUSD=1e7) + held("yen", USDJPY=1e7) + held("cash", USD=1e7)
    spot, future = (world_firm(tmp_path / name, positions, "EUR", risk={"window": 300}) for name in "ab")
    spot.instruments = [{"instrument": "EURUSD", "currency": "EUR"}]
    future.instruments = [{"instrument": name, "type": "future"} for name in ("EURUSD", "USDJPY")]
    for firm in (spot, future):
        assert not firm.daily(TODAY).warnings
    figures = spot.table("summary").set_index("book")
    assert_close(
        figures[["var", "es", "capital"]], future.table("summary")[["var", "es", "capital"]], rtol=1e-12
    )
    assert figures["var"].euro == pytest.approx(2.33 * 0.005 * 1e7, rel=0.25)
    assert abs(figures["var"].yen / figures["var"].cash - 1) > 0.05


@pytest.mark.slow
def test_no_risk_is_a_published_var_of_zero_and_home_cash_adds_none(tmp_path):
    positions = [
        *held("cash", EUR=5e6),
        *held("hedged/long", S0=1000),
        *held("hedged/short", S0=-1000),
        *held("with_cash", S0=1000, EUR=25_000, ACCOUNT=1e6),
        *held("dollars", USD=1e6),
        holding(OPENED, "covered", "USD", value=1e6),
        holding(OPENED, "covered", "EURUSD", value=1e6),
    ]
    firm = world_firm(tmp_path, positions, "EUR", risk={"window": 300})
    firm.instruments = [{"instrument": "ACCOUNT", "type": "balance"}, {"instrument": "EUR", "type": "cash"}]
    run = firm.backfill("2023-06-26", TODAY)
    assert not run.rejections and not run.warnings
    today = firm.table("summary", as_of=TODAY).set_index("book")
    riskless = today.loc[["cash", "hedged", "covered"]]
    assert (riskless[["var", "es", "capital", "exceptions"]] == 0).all(axis=None) and set(
        riskless.status
    ) == {"ok"}
    assert today["var"].with_cash == today["var"]["hedged/long"] > 0
    assert today["var"].dollars == pytest.approx(2.33 * 0.005 * today.gross_exposure.dollars, rel=0.25)


@pytest.mark.slow
def test_a_firm_of_nothing_but_its_own_currency_is_published(tmp_path):
    firm = world_firm(tmp_path, held("cash", USD=5e6))
    assert not firm.daily().rejections
    assert firm.row("summary", as_of=TODAY)["var"] == 0


@pytest.mark.slow
def test_a_history_of_rounding_noise_is_not_passed_off_as_modelled(tmp_path):
    firm = world_firm(tmp_path, held("basis", S0=1000, TWIN=-1000), risk={"window": 300})
    firm.prices["TWIN"] = firm.prices.S0.round(4)
    firm.daily(TODAY)
    assert "rounding_noise" in firm.row("summary")["status"]


def exposures(firm, book="book"):
    inputs = validated(firm)
    assert not inputs.findings
    day = inputs.prices.last_priced
    holdings, _ = build_holdings(inputs.books[book], inputs.market, DayRange(day, day), day - 10)
    return dict(zip(holdings.names, holdings.exposure[-1], strict=True))


@pytest.mark.parametrize("name", ["JPY=X", "USDJPY=X", "USD/JPY", "usdjpy", "USDJPY Curncy"])
def test_vendors_names_for_a_rate_convert(tmp_path, name):
    firm = world_firm(tmp_path, held("book", JPY=1e6))
    firm.prices = firm.prices[["USDJPY"]].set_axis([name], axis=1)
    assert exposures(firm) == {"JPY": pytest.approx(1e6 * worth_in("USD").JPY.iloc[-1])}


def test_minor_units_are_known(tmp_path):
    units = [("ZAc", "ZAR", 0.01), ("ILA", "ILS", 0.01), ("KWF", "KWD", 0.001), ("GBp", "GBP", 0.01)]
    shares = {f"S{number}": unit for number, unit in enumerate(units)}
    firm = world_firm(tmp_path, held("book", **dict.fromkeys(shares, 100)))
    rates = {
        f"USD{currency}": firm.prices.EURUSD * number for number, (_, currency, _) in enumerate(units, 1)
    }
    firm.prices = firm.prices[list(shares)].assign(**rates)
    firm.instruments = [{"instrument": name, "currency": code} for name, (code, _, _) in shares.items()]
    close = firm.prices.iloc[-1]
    assert exposures(firm) == {
        name: pytest.approx(100 * unit * close[name] / close[f"USD{currency}"])
        for name, (_, currency, unit) in shares.items()
    }


def test_a_missing_rate_is_named_and_no_other_pair_is_offered(tmp_path):
    firm = world_firm(tmp_path, held("book", S0=1, CHF=1e6))
    (finding,) = validated(firm).findings
    assert finding.check == "no_prices" and "Did you mean" not in finding.message
    assert "CHFUSD" in finding.message and "USDCHF" in finding.message


@pytest.mark.slow
def test_a_better_rate_that_begins_later_changes_no_earlier_day(tmp_path):
    firms = [world_firm(tmp_path / name, held("book", GBP=1e6)) for name in ("backfill", "replay")]
    for firm in firms:
        firm.prices["GBPUSD"] = firm.prices.GBPUSD["2023-06-27":] * 1.001
        firm.prices = firm.prices.reset_index(names="date").melt(
            "date", var_name="ticker", value_name="close"
        )
        firm.prices = firm.prices.dropna()
    firms[0].backfill("2023-06-23", TODAY)
    for day in days("2023-06-23"):
        firms[1].daily(day, cut_off=day)
    assert set(reasons(firms[0], "book")) == {"ok"}
    assert_same_figures(*(firm.figures() for firm in firms))


@pytest.mark.slow
def test_a_tiny_new_listing_is_left_out_and_said_and_a_large_one_withholds(tmp_path):
    positions = held("firm/small", S0=37_000, NEW=10) + held("large", S0=37_000, NEW=1000)
    firm = world_firm(tmp_path, positions + held("plain", S0=37_000), risk={"window": 300})
    firm.prices["NEW"] = firm.prices.S1["2023-04-20":]
    firm.backfill("2023-06-12", TODAY)
    today = firm.table("summary", as_of=TODAY).set_index("book")
    for book in ("firm", "firm/small"):
        assert today.status[book].startswith(f"unmodelled: {10 * firm.prices.NEW.iloc[-1]:.2f} in NEW")
        assert (
            today["var"][book] == pytest.approx(today["var"].plain, rel=1e-6) and today.zone[book] == "green"
        )
    assert today.status.large.startswith("withheld")

    firm.settings |= {"quality": {"unmodelled_share": 0.1}}
    firm.daily(TODAY)
    assert reasons(firm, "large")[TODAY] == "unmodelled"


@pytest.mark.slow
def test_a_doubt_flags_only_the_figures_that_it_could_move(tmp_path):
    firm = world_firm(tmp_path, held("firm/large", S0=5e6) + held("firm/small", NEW=1750))
    firm.prices["NEW"] = firm.prices.S1["2023-04-20":]
    firm.instruments = [{"instrument": "NEW", "proxy": "S2"}]
    firm.daily(TODAY)
    assert [reasons(firm, book)[TODAY] for book in ("firm", "firm/large", "firm/small")] == [
        "ok",
        "ok",
        "proxy_used",
    ]
    assert list(firm.table("data_quality").check) == ["proxy_used"]
