"""`tailrun what-if`."""

import json

import pytest

import riskmodels
from tests.support import world
from tests.support.firm import Firm, file_contents
from tests.support.three_markets import FHS, snapshot

pytestmark = pytest.mark.slow


def test_what_if_gives_the_figures_of_the_book_with_the_trades_and_publishes_nothing(tmp_path):
    positions = snapshot("2007-01-03", [4, 0, 0], "bank/desk")
    firm, traded = (
        Firm(tmp_path / "firm", positions, risk=FHS),
        Firm(tmp_path / "traded", positions, risk=FHS),
    )
    traded.positions = positions + snapshot("2007-03-05", [3, 0, 2], "bank/desk")
    for each in (firm, traded):
        each.backfill("2007-02-26", "2007-03-05")
    (firm.folder / "trades.csv").write_text(
        "book,instrument,value\nbank/desk,SP500,-100000\nbank/desk,WTI,200000\n"
    )
    files = file_contents(firm.output)

    books = json.loads(firm.invoke("what-if", firm.folder / "trades.csv", "--json").stdout)["books"]
    assert [book["book"] for book in books] == ["bank", "bank/desk"]
    for side, source in (("before", firm), ("after", traded)):
        expected = source.row("summary", as_of="2007-03-05", book="bank")
        assert all(books[0][side][name] == pytest.approx(expected[name]) for name in ("var", "es", "capital"))
    assert file_contents(firm.output) == files


def test_what_if_shows_a_trade_apart_from_the_refit_that_it_forces(tmp_path):
    firm = Firm(tmp_path, snapshot("2007-01-03", [4, 0, 0]), risk=FHS)
    firm.backfill("2007-03-13", "2007-03-14")

    def what_if(trade):
        (tmp_path / "trades.csv").write_text(f"book,instrument,value\ndesk,{trade}\n")
        return json.loads(firm.invoke("what-if", tmp_path / "trades.csv", "--json").stdout)["books"][0]

    doubled, turned = what_if("SP500,400000"), what_if("WTI,400000")
    assert (doubled["var_change_from_trades"], doubled["var_change_from_refit"]) == (
        pytest.approx(doubled["before"]["var"]),
        0,
    )
    moves = firm.prices.pct_change()
    old, new = moves["SP500"], (moves["SP500"] + moves["WTI"]) / 2
    scale = new[:"2007-03-14"][-500:].std() / old[:"2007-03-14"][-500:].std()
    held = riskmodels.model("fhs").fit(old[:"2007-03-01"][-500:]).update(new[:"2007-03-14"][-500:], scale)
    assert turned["before"]["var"] + turned["var_change_from_trades"] == pytest.approx(
        8e5 * held.forecast().var, rel=0.005
    )
    assert turned["var_change_from_refit"] == pytest.approx(
        turned["after"]["var"] - turned["before"]["var"] - turned["var_change_from_trades"]
    )
    assert "from a refit" in firm.invoke("what-if", tmp_path / "trades.csv").stdout


def test_what_if_shows_the_scenarios_and_their_limits(tmp_path):
    firm = Firm(tmp_path, scenarios={"crash": {"shocks": {"equity": "-20%"}}})
    firm.limits = [{"date": "2006-01-03", "book": "equities", "measure": "crash", "limit": 4e5}]
    firm.daily("2007-01-03")
    (tmp_path / "trades.csv").write_text("book,instrument,value\nequities,NASDAQ,500000\n")
    (book,) = json.loads(firm.invoke("what-if", tmp_path / "trades.csv", "--json").stdout)["books"]
    assert [
        book[side][part]["crash"] for part in ("scenarios", "limits") for side in ("before", "after")
    ] == pytest.approx([-2e5, -3e5, 0.5, 0.75])
    assert "-300,000" in firm.invoke("what-if", tmp_path / "trades.csv").stdout


def test_what_if_takes_cash(tmp_path):
    firm = world.world_firm(tmp_path, world.held("desk", "2023-06-15", S0=1000))
    firm.daily()
    (tmp_path / "trades.csv").write_text("book,instrument,quantity\ndesk,JPY,100000000\n")
    (book,) = json.loads(firm.invoke("what-if", tmp_path / "trades.csv", "--json").stdout)["books"]
    assert book["after"]["var"] > 2 * book["before"]["var"] > 0
