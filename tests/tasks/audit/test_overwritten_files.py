"""Files that hold only the latest days give the figures of files that keep them all. All is made up."""

import pandas as pd
import pytest

from tests.support.firm import assert_same_figures
from tests.support.world import days, held, world_firm

pytestmark = pytest.mark.slow

DAYS = days("2023-05-30", "2023-06-05")


def firm_on(folder, kept):
    """Two desks that trade each day, one that seldom reports, and one of sensitivities."""
    positions = held("bank/static", DAYS[0], S3=100)
    for day in kept:
        turn = DAYS.index(day)
        positions += held("bank/a", day, S0=1000 + 50 * turn, S1=-300) + held("bank/quiet", day, S2=100)
    firm = world_firm(folder, positions, risk={"model": "ewma_evt", "window": 250})
    firm.pnl = [{"date": day, "book": "bank/a", "reported": 10.0} for day in kept]
    delta = {"book": "bank/notes", "instrument": "note", "factor": "S4", "measure": "delta"}
    firm.sensitivities = [delta | {"date": day, "value": 1e4 + 100 * DAYS.index(day)} for day in kept]
    return firm


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    firm = firm_on(tmp_path_factory.mktemp("whole"), DAYS)
    firm.backfill(DAYS[0], DAYS[-1])
    return firm.figures()


@pytest.mark.parametrize("count", [1, 2])
def test_the_figures_are_those_of_the_whole_history(tmp_path, whole, count):
    warnings = []
    for number, day in enumerate(DAYS):
        firm = firm_on(tmp_path, DAYS[max(number + 1 - count, 0) : number + 1])
        run = firm.daily(day, cut_off=day)
        assert not run.rejections
        warnings += run.warnings
    assert_same_figures(firm.figures(), whole)
    assert len(warnings) == len(set(warnings)) == 3 and all("stands in" in each for each in warnings)
    assert firm.table("alerts").empty and firm.table("input_changes").empty
    assert "still holds: all" in firm.invoke("verify", "--date", DAYS[2]).output


def test_a_rejected_snapshot_is_not_filled_from_the_part_of_it_that_was_kept(tmp_path):
    for day in DAYS[:4]:
        firm = world_firm(tmp_path, held("desk", day, S0=1000, S1="1O0" if day == DAYS[1] else 100))
        run = firm.daily(day)
    assert list(firm.table("summary")["var"].isna()) == [False, True, False, False] and not run.rejections


def test_an_exports_unpriced_line_and_a_desk_that_closes_cost_no_pnl(tmp_path):
    firm = world_firm(tmp_path, held("bank/a", DAYS[0], S0=1))
    prices = firm.prices
    for day, books in zip(DAYS, (["bank/a", "bank/b"], ["bank/a"]), strict=False):
        lines = [("S0", 1000, 1000 * prices.S0[day]), ("ODD", 5, 20.0)]
        rows = [(day, book, *line) for book in books for line in lines]
        firm.positions = pd.DataFrame(rows, columns=["Date", "Account", "Symbol", "Quantity", "Market Value"])
        run = firm.daily(day)
        firm.settings["books"] = {"retired": [{"book": "bank/b", "date": DAYS[1]}]}
    assert not run.rejections
    assert firm.row("pnl", book="bank", as_of=DAYS[1])["hypothetical"] == pytest.approx(
        2000 * prices.S0.diff()[DAYS[1]]
    )


def test_what_is_sold_keeps_the_terms_that_its_rows_stated(tmp_path):
    firm = world_firm(tmp_path, held("desk", DAYS[0], S0=1000, BRIT=50_000) + held("other", DAYS[0], S1=1))
    firm.positions[1]["currency"] = "GBX"
    firm.daily(DAYS[0])
    firm.positions = held("desk", DAYS[1], S0=1000) + held("other", DAYS[1], S1=1)
    firm.positions[0]["currency"] = "USD"
    run = firm.daily(DAYS[1])
    assert not run.rejections and not run.warnings
    worth = 1000 * firm.prices.S0 + 500 * firm.prices.BRIT * firm.prices.GBPUSD
    pnl = firm.row("pnl", book="desk", as_of=DAYS[1])
    assert (pnl["hypothetical"], pnl["status"]) == (pytest.approx(worth.diff()[DAYS[1]]), "ok")
