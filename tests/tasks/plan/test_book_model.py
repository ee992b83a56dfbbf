"""The model of a book: pinned, or chosen by how material its options are."""

import json
import math

import numpy as np
import pytest

from tasks.assemble import validate_and_assemble
from tasks.errors import ConfigError
from tasks.ingest import read_inputs
from tasks.plan.book_model import MaterialOptions
from tasks.portfolio.holdings import build_holdings
from tasks.settings.business_days import DayRange
from tasks.settings.loading import load_config
from tests.support.desks import FIRST, TODAY, desks, option, swap
from tests.support.firm import as_date, assert_same_figures, holding
from tests.support.flat_book import FLAT, put_value, scenarios

RISK = {"model": "hs", "option_model": "options", "window": 250}
MODELS = {"options": {"base": "hs", "window": 100}}
INDEX = 1000
# The puts that are sold beside the index on each day: about 0%, 3.5%, 14%, 3.5%, 1% and 3.5% of the risk.
DAYS = ["2017-02-21", "2017-02-22", "2017-02-23", "2017-02-24", "2017-02-27", "2017-02-28"]
PUTS = [0.001, 30, 140, 30, 8, 30]
ARE_MATERIAL = [False, False, True, True, False, False]


def desk(folder, puts, **risk):
    held = [("SPX", INDEX), (option("put"), -puts)]
    return desks(folder, {"desk": held}, curves=FLAT, risk=RISK | risk, models=MODELS)


def trading_desk(folder, **risk):
    firm = desk(folder, PUTS[0], **risk)
    for day, puts in zip(DAYS, PUTS, strict=True):
        firm.positions += [holding(day, "desk", "SPX", INDEX), holding(day, "desk", "put", -puts)]
    return firm


def weighed(firm, *dates):
    """The desk's options, and the days of some dates."""
    config = load_config(firm.save())
    inputs = validate_and_assemble(config, read_inputs(config))
    days = [inputs.days.on_or_before(as_date(each)) for each in dates]
    return MaterialOptions(inputs.books["desk"], inputs.market), days


def what_if(firm, puts, *flags):
    (firm.folder / "trades.csv").write_text(f"book,instrument,quantity\ndesk,put,{puts}\n")
    result = firm.invoke("what-if", firm.folder / "trades.csv", *flags)
    assert result.exit_code == 0, (result.output, result.exception)
    return result.stdout


def test_the_share_is_of_the_largest_gains_or_losses_in_a_year_of_ten_day_moves(tmp_path):
    firm = desk(tmp_path, 30)
    options, (day,) = weighed(firm, TODAY)
    today, moved = firm.prices.loc[TODAY], scenarios(firm.prices, 10**0.5)
    of_puts = 30 * (put_value(moved) - put_value(today)).abs().max()
    of_index = INDEX * (moved["SPX"] - today["SPX"]).abs().max()
    assert options.share(day) == pytest.approx(of_puts / (of_puts + of_index))


def test_between_the_thresholds_a_day_is_as_the_one_before_in_whatever_order_they_are_asked(tmp_path):
    options, days = weighed(trading_desk(tmp_path), *DAYS)
    assert [options.on(day) for day in reversed(days)] == ARE_MATERIAL[::-1]
    assert all(0.02 < options.share(days[turn]) < 0.05 for turn in (1, 3, 5))


def test_a_verdict_lasts_through_months_between_the_thresholds_and_through_a_rejected_day(tmp_path):
    firm = desk(tmp_path, 140)
    for day, puts in (("2017-01-04", -30), ("2017-02-22", "many"), ("2017-02-23", -30)):
        firm.positions += [holding(day, "desk", "SPX", INDEX), holding(day, "desk", "put", puts)]
    options, (first, rejected, last) = weighed(firm, "2017-01-04", "2017-02-22", TODAY)
    shares = np.array([options.share(day) for day in range(first, last + 1)])
    assert math.isnan(shares[rejected - first]) and np.nanmax(shares) < 0.05
    assert options.on(last)


@pytest.mark.slow
def test_a_backfill_changes_model_as_a_replay_does_and_each_change_is_a_notice(tmp_path):
    backfilled, replayed = trading_desk(tmp_path / "backfilled"), trading_desk(tmp_path / "replayed")
    backfilled.backfill(DAYS[0], DAYS[-1])
    notices = []
    for day in DAYS:
        replayed.daily(day, cut_off=day)
        notices.append("the official model is now" in replayed.invoke("status", "--json").stdout)
    assert_same_figures(backfilled.figures(), replayed.figures())
    assert (backfilled.table("summary")["model"] == "options").tolist() == ARE_MATERIAL
    ten_days = backfilled.table("forecasts", model="hs", horizon_days=10, confidence=0.99)
    assert (ten_days["scaling"] == "scaled_moves").tolist() == ARE_MATERIAL
    assert notices == [False, False, True, False, True, False]


@pytest.mark.slow
def test_a_pinned_book_keeps_its_model_under_a_new_name_and_no_other_book_runs_it(tmp_path):
    firm = trading_desk(tmp_path, book_models={"desk": "riskmetrics", "dsek": "hs"})
    firm.positions = [row for row in firm.positions if row["date"] <= DAYS[2]]
    firm.positions.append(holding(FIRST, "other", "SPX", 1))
    firm.settings["books"] = {"moves": [{"date": DAYS[3], "from": "desk", "to": "renamed"}]}
    firm.backfill(DAYS[1], DAYS[3])
    official = firm.table("summary").groupby("book")["model"].agg(set).to_dict()
    assert official == {"desk": {"riskmetrics"}, "renamed": {"riskmetrics"}, "other": {"hs"}}
    run = firm.table("forecasts").groupby("book")["model"].agg(set).to_dict()
    assert run == {"desk": {"hs", "riskmetrics"}, "renamed": {"hs", "riskmetrics"}, "other": {"hs"}}
    assert "risk.book_models names 'dsek'" in firm.table("data_quality", check="unknown_book")["message"][0]


@pytest.mark.slow
def test_a_pin_does_not_reach_back_into_the_record(tmp_path):
    firm = desk(tmp_path, 140)
    firm.daily(DAYS[0])
    firm.settings["risk"]["book_models"] = {"desk": "hs"}
    firm.backfill(DAYS[0], DAYS[1], reason="a test")
    assert firm.table("summary")["model"].tolist() == ["options", "hs"]


def test_a_book_cannot_be_pinned_to_two_models_by_two_of_its_names(tmp_path):
    firm = desk(tmp_path, 1, book_models={"desk": "hs", "renamed": "fhs"})
    firm.settings["books"] = {"moves": [{"date": TODAY, "from": "desk", "to": "renamed"}]}
    with pytest.raises(ConfigError, match="under another of its names"):
        load_config(firm.save())


@pytest.mark.slow
@pytest.mark.parametrize(("held", "then"), [(1, 140), (140, 1), (140, 0)])
def test_what_if_shows_a_change_of_model_apart_from_the_trade(tmp_path, held, then):
    firm = desk(tmp_path, held)
    firm.daily(TODAY)
    today, moved = firm.prices.loc[TODAY], scenarios(firm.prices)

    def var_under_hs(puts):
        pnl = INDEX * (moved["SPX"] - today["SPX"]) - puts * (put_value(moved) - put_value(today))
        return -np.sort(pnl)[1]

    (book,) = json.loads(what_if(firm, held - then, "--json"))["books"]
    assert {book["before"]["model"], book["after"]["model"]} == {"hs", "options"}
    from_trades = var_under_hs(then) - var_under_hs(held)
    assert book["var_change_from_trades"] == pytest.approx(from_trades)
    change = book["after"]["var"] - book["before"]["var"]
    assert book["var_change_from_model"] == pytest.approx(change - from_trades)
    if not then:
        assert "from the change of model" in what_if(firm, held)


@pytest.mark.slow
def test_verify_explains_a_day_on_which_any_option_chose_the_model_and_a_restatement_mends_it(
    tmp_path, monkeypatch
):
    firm = desk(tmp_path, 0.001)
    with monkeypatch.context() as as_released:
        as_released.setattr(MaterialOptions, "on", lambda self, day: bool(self.are_held[day]))
        as_released.setattr("tasks.runs.run._version_of", lambda package: "0.1.0")
        firm.daily(TODAY)
    verified = firm.invoke("verify")
    assert verified.exit_code == 1
    assert "Options are 0.00% of the risk of desk, which is not material" in " ".join(verified.stdout.split())
    firm.daily(TODAY)
    assert firm.row("summary")["model"] == "options"
    firm.daily(TODAY, reason="the model of a book")
    assert set(firm.table("forecasts", official=True)["model"]) == {"hs"}
    assert firm.invoke("verify").exit_code == 0


@pytest.mark.slow
def test_a_withheld_day_whose_options_turn_out_to_be_tiny_has_one_official_model(tmp_path):
    firm = desk(tmp_path, 140)
    firm.positions += [holding(TODAY, "desk", "SPX", "many"), holding(TODAY, "desk", "put", -0.001)]
    firm.backfill(DAYS[-1], TODAY)
    assert math.isnan(firm.row("summary", as_of=TODAY)["var"])
    firm.positions[-2]["quantity"] = INDEX
    firm.daily(TODAY)
    assert set(firm.table("forecasts", as_of=TODAY, official=True)["model"]) == {"hs"}
    assert firm.row("summary", as_of=TODAY)["var"] > 0


def test_days_add_up_by_degrees_as_a_swap_grows(tmp_path):
    notionals = [0, 1, 2e5, 4e5, 1e7]
    books = {f"desk {size}": [("SPX", INDEX), (swap("swap"), size)] for size in notionals}
    firm = desks(tmp_path, books)
    firm.settings["books"] = {"opened": list(books)}
    config = load_config(firm.save())
    inputs = validate_and_assemble(config, read_inputs(config))
    day = inputs.days.on_or_before(as_date(TODAY))
    none, tiny, small, twice, large = (
        build_holdings(inputs.books[name], inputs.market, DayRange(day, day), 0)[0].weight_of_adding_up(day)
        for name in books
    )
    assert (none, large) == (0, 1) and 0 < tiny < 1e-4
    assert twice == pytest.approx(2 * small, rel=0.02)
