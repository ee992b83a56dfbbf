"""What a series is does not turn on another book's row. A use against it touches only its own book."""

import pytest

from riskmodels.pricing.contracts import CURVE_TERMS, FACTOR_TERMS
from tasks.portfolio.contract_terms import READ_AS
from tests.support.desks import CURVES, FIRST, TODAY, bond, desks, option
from tests.support.firm import holding
from tests.support.flat_book import EVE, HISTORICAL
from tests.support.world import validated

SHARES = ("by vega", "by dv01", "by unheld option", "by option", "by spread", "by node")
CRASH = {"crash": {"shocks": {"equity": "-20%", "volatility": "+10"}}}


def risk(day, book, factor, measure):
    return {
        "date": day,
        "book": book,
        "instrument": "note",
        "factor": factor,
        "measure": measure,
        "value": 50,
    }


def statuses(firm, as_of):
    """By book, the first word of each status that is not `ok`."""
    rows = firm.table("scenarios", as_of=as_of)
    return {row.book: row.status.partition(":")[0] for row in rows.itertuples() if row.status != "ok"}


def test_each_factor_of_the_pricers_says_how_it_is_read():
    assert set(READ_AS) == {*FACTOR_TERMS, *CURVE_TERMS}


@pytest.mark.slow
def test_a_share_stays_a_share_whatever_names_it(tmp_path):
    curves = CURVES | {"typo": {"currency": "USD", "nodes": {"2Y": "UST 2Y", "10Y": "by node"}}}
    books = {name: [(name, 1000)] for name in SHARES} | {"borrower": [("young", 1000)]}
    firm = desks(tmp_path, books, risk=HISTORICAL, scenarios=CRASH, curves=curves)
    share = firm.prices["NASDAQ"] / 1000
    firm.prices = firm.prices.assign(**dict.fromkeys((*SHARES, "proxy"), share), young=share["2016-01":])
    firm.instruments = [
        {"instrument": "by node", "type": "share"},
        {"instrument": "young", "proxy": "proxy"},
        option("unheld", volatility="by unheld option"),
        option("option", volatility="by option"),
        bond("spread", spread="by spread"),
        bond("node", curve="typo"),
    ]
    firm.positions += [holding(TODAY, f"on {name}", name, 100) for name in ("option", "spread", "node")]
    firm.sensitivities = [
        risk(EVE, "vegas", "VIX", "vega"),
        risk(TODAY, "vegas", "by vega", "vega"),
        risk(TODAY, "dv01s", "by dv01", "dv01"),
        risk(TODAY, "of a proxy", "proxy", "dv01"),
    ]
    firm.backfill(EVE, TODAY)
    for day in (EVE, TODAY):
        losses = firm.table("scenarios", as_of=day).set_index("book")["pnl"][list(books)]
        assert losses.tolist() == pytest.approx([-0.2 * 1000 * share[day]] * len(books))
        assert firm.table("summary", as_of=day).set_index("book")["var"][list(books)].nunique() == 1
    assert statuses(firm, EVE) == {}
    assert statuses(firm, TODAY) == {
        **dict.fromkeys(("vegas", "dv01s", "of a proxy"), "withheld"),
        **dict.fromkeys(("on option", "on spread", "on node"), "disputed_series"),
    }
    said = "sensitivities.csv, row 3: note takes by vega for a volatility, and it is a price"
    assert said in firm.row("summary", book="vegas", as_of=TODAY)["status"]


@pytest.mark.slow
@pytest.mark.parametrize(("bought", "flagged"), [(FIRST, "options"), (EVE, "holder")])
def test_a_book_may_hold_a_volatility_once_its_row_says_what_it_is(tmp_path, bought, flagged):
    firm = desks(tmp_path, {"options": [(option("put"), -100)]}, risk=HISTORICAL, scenarios=CRASH)
    firm.positions.append(holding(bought, "holder", "VIX", 1000))
    firm.daily(EVE)
    assert statuses(firm, EVE) == {flagged: "disputed_series"}
    assert "`quoted_as` = volatility" in firm.row("data_quality", check="disputed_series")["message"]
    loss_of_options = firm.row("scenarios", book="options")["pnl"]

    firm.instruments.append({"instrument": "VIX", "quoted_as": "volatility"})
    firm.daily(EVE, reason="It is a volatility")
    assert statuses(firm, EVE) == {}
    assert firm.row("scenarios", book="holder")["pnl"] == pytest.approx(10 * 1000)
    assert firm.row("scenarios", book="options")["pnl"] == loss_of_options


def test_a_zero_rate_and_the_par_yield_of_its_name_share_no_history(tmp_path):
    firm = desks(tmp_path, {"bonds": [(bond("bond"), 100)]})
    firm.sensitivities = [risk(TODAY, "dv01s", "UST 10Y", "dv01")]
    factors = validated(firm).market.contracts.factors.factors
    zero_rate, par_yield = (each for each in factors if each.name == "UST 10Y")
    assert zero_rate.history_key != par_yield.history_key
    assert (zero_rate.name_of_fit, par_yield.name_of_fit) == ("UST 10Y", "UST 10Y as quoted")


def test_a_contract_gives_its_class_and_horizon_to_its_own_factor_alone(tmp_path):
    contracts = [
        bond("a junk bond", spread="BBB", liquidity_horizon=60),
        bond("sound bond", spread="BBB"),
        option("an option on oil", underlying="WTI", strike=50),
        option("option on shares"),
    ]
    firm = desks(tmp_path, {each["instrument"]: [(each, 100)] for each in contracts})
    firm.instruments.append({"instrument": "WTI", "risk_class": "commodity"})
    market = validated(firm).market.contracts
    rows = [*market.inputs.terms["spread"], *market.inputs.terms["volatility"]]
    factors = [market.factors.factors[row] for row in rows if row >= 0]
    assert [(each.name, each.risk_class, each.liquidity_horizon) for each in factors] == [
        ("BBB", "credit", 60),
        ("BBB", "credit", 40),
        ("VIX", "commodity", 60),
        ("VIX", "equity", 20),
    ]
