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


def test_recorded_quantities_keep_their_value_when_a_split_is_readjusted(tmp_path):
    for day in DAYS[:4]:
        ratio = 3 if day >= DAYS[2] else 1
        firm = world_firm(tmp_path, held("desk", day, S0=1000 * ratio, S1=500, S2=200))
        worth = 1000 * firm.prices.S0 + 500 * firm.prices.S1 + 200 * firm.prices.S2
        firm.prices = firm.prices.assign(S0=firm.prices.S0 / ratio)
        if day == DAYS[1]:
            # Neither dividends nor a close that is corrected later change a quantity.
            firm.prices["S1"] *= 0.99
            firm.prices.loc[day, "S2"] *= 1.2
        firm.daily(day, cut_off=day)
    assert firm.row("pnl", book="desk", as_of=DAYS[2])["hypothetical"] == pytest.approx(worth.diff()[DAYS[2]])
    before = firm.row("summary", book="desk", as_of=DAYS[0])["var"]
    firm.backfill(DAYS[0], DAYS[3], reason="A close was corrected.")
    assert firm.row("summary", book="desk", as_of=DAYS[0])["var"] == pytest.approx(before)
    assert list(firm.table("pnl")["hypothetical"])[-3:] == pytest.approx(list(worth.diff()[DAYS[1:4]]))
    assert "still holds" in firm.invoke("verify", "--date", DAYS[1]).output


def test_a_late_correction_leaves_the_days_after_it_on_the_record(tmp_path, whole):
    for day in DAYS[:4]:
        firm = firm_on(tmp_path, [day])
        if day == DAYS[1]:
            firm.positions[1]["quantity"] += 100
        firm.daily(day, cut_off=day)
    firm = firm_on(tmp_path, [DAYS[1], DAYS[4]])
    firm.pnl = firm.pnl[-1:]
    assert not firm.daily(DAYS[4], cut_off=DAYS[4]).rejections
    assert len(firm.table("input_changes")) == 1
    firm.backfill(DAYS[0], DAYS[4], reason="A quantity was corrected.")
    for table, figure in (("summary", "var"), ("pnl", "hypothetical")):
        assert list(firm.table(table)[figure]) == pytest.approx(list(whole[table][figure]), nan_ok=True)


def test_a_snapshot_that_leaves_a_trimmed_history_is_missed(tmp_path):
    firm_on(tmp_path, DAYS[:4]).backfill(DAYS[0], DAYS[3])
    firm = firm_on(tmp_path, [*DAYS[1:3], DAYS[4]])
    firm.daily(DAYS[4])
    assert "input_gone" in set(firm.table("data_quality")["check"])


def test_a_closed_desk_whose_file_is_removed_is_told_to_retire(tmp_path):
    for day, quantity in zip(DAYS, (100, 0, None), strict=False):
        closing = [] if quantity is None else held("bank/b", day, S1=quantity)
        firm = world_firm(tmp_path, held("bank/a", day, S0=1000) + closing)
        firm.daily(day)
    message = firm.row("data_quality", check="book_gone")["message"]
    assert message.index("`books.retired`") < message.index("out of its parents") < message.index("--restate")


def test_one_desks_empty_file_holds_up_no_other(tmp_path):
    firm = world_firm(tmp_path, held("bank/a", DAYS[0], S0=1000))
    header = "date,book,instrument,quantity\n"
    (tmp_path / "positions_b.csv").write_text(f"{header}{DAYS[0]},bank/b,S1,100\n")
    firm.settings["inputs"] = {"prices": "prices.csv", "positions": "positions*.csv"}
    firm.daily(DAYS[0])
    firm.positions = held("bank/a", DAYS[1], S0=1000)
    (tmp_path / "positions_b.csv").write_text(header)
    firm.daily(DAYS[1])
    withheld = firm.table("summary").query("`var`.isna()")
    assert sorted(withheld["book"]) == ["bank", "bank/b"]
    assert "positions_b.csv: has a header" in firm.row("data_quality", check="empty_file")["message"]
