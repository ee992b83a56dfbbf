"""A changed row of published history flags the evening's figures that rest on it, and no others."""

import shutil

import pytest

from tests.support.firm import Firm, holding, market

pytestmark = pytest.mark.slow

FIRST, PUBLISHED, TONIGHT, TOMORROW = "2006-06-01", "2006-06-02", "2006-06-05", "2006-06-06"
HOME, ABROAD = "firm/home", "firm/abroad"


def two_desks(folder):
    prices = market("2005", "2006")
    prices["EURUSD"] = prices["WTI"] ** 0.1
    positions = [holding(FIRST, HOME, "SP500", 100), holding(FIRST, ABROAD, "NASDAQ", 100)]
    firm = Firm(folder, positions, prices)
    firm.instruments = [
        {"instrument": "SP500", "currency": "USD", "multiplier": 1},
        {"instrument": "NASDAQ", "currency": "EUR", "multiplier": 1},
    ]
    return firm


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    firm = two_desks(tmp_path_factory.mktemp("record"))
    firm.backfill(FIRST, PUBLISHED)
    return firm.output


@pytest.fixture
def firm(record, tmp_path):
    shutil.copytree(record, tmp_path / "output")
    return two_desks(tmp_path)


def flagged(firm, table, day):
    rows = firm.table(table, as_of=day)
    return set(rows.loc[rows["status"].str.contains("revision"), "book"])


def change_a_multiplier(firm):
    firm.instruments[0]["multiplier"] = 100


def change_an_old_quantity(firm):
    firm.positions[1]["quantity"] = -100


def change_an_old_exchange_rate(firm):
    firm.prices.loc["2006-03-01", "EURUSD"] *= 1.01


def give_all_prices_in_cents(firm):
    firm.prices["SP500"] *= 100


@pytest.mark.parametrize(
    ("change", "desk"),
    [
        (change_a_multiplier, HOME),
        (change_an_old_quantity, ABROAD),
        (change_an_old_exchange_rate, ABROAD),
        (give_all_prices_in_cents, HOME),
    ],
)
def test_a_revision_flags_the_books_that_rest_on_it_for_one_evening(firm, change, desk):
    change(firm)
    firm.daily(TONIGHT)
    firm.daily(TOMORROW)

    for table in ("forecasts", "pnl", "capital", "summary"):
        assert flagged(firm, table, TONIGHT) == {desk, "firm"}
        assert not flagged(firm, table, PUBLISHED) and not flagged(firm, table, TOMORROW)
    assert "was used on 2006-06-05" in firm.row("alerts", kind="suspect_data")["title"]
    assert firm.row("data_quality", check="revision")["severity"] == "warning"


def test_a_slight_revision_of_a_price_is_only_reported(firm):
    firm.prices.loc["2006-03-01", "SP500"] *= 1.001
    firm.daily(TONIGHT)
    assert len(firm.table("data_quality", check="revision")) == 1
    assert not flagged(firm, "summary", TONIGHT) and firm.table("alerts", kind="suspect_data").empty


def test_mending_what_was_doubted_raises_no_second_alert(firm):
    right = firm.prices.loc[TONIGHT, "SP500"]
    firm.prices.loc[TONIGHT, "SP500"] = right * 100
    firm.daily(TONIGHT)
    firm.prices.loc[TONIGHT, "SP500"] = right
    firm.daily(TOMORROW)
    assert len(firm.table("data_quality", check="revision")) == 1
    assert not flagged(firm, "summary", TOMORROW) and len(firm.table("alerts", kind="suspect_data")) == 1
