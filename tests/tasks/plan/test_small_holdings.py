"""A day waits only for the prices that can matter. All figures are made up."""

import numpy as np
import pytest

from tasks.assemble import validate_and_assemble
from tasks.ingest import read_inputs
from tasks.plan.arrivals import arrivals
from tasks.plan.span import newest_complete_day
from tasks.portfolio.holdings import build_holdings
from tasks.settings.business_days import DayRange
from tasks.settings.loading import load_config
from tasks.store import Store
from tests.support.firm import as_date
from tests.support.world import TODAY, held, validated, world_firm

LAST_PRICED = "2023-06-28"


def without_price(folder, positions, name="S1"):
    firm = world_firm(folder, positions)
    firm.prices.loc["2023-06-29":, name] = np.nan
    return firm


@pytest.mark.parametrize(
    ("positions", "name", "complete"),
    [
        (held("firm/a", S0=1e6, S1=1e3), "S1", TODAY),
        (held("firm/a", S0=1e6, S1=1e5), "S1", LAST_PRICED),
        # It is small in the firm, and all that its own desk has.
        (held("firm/a", S0=1e6) + held("firm/b", S1=1e3), "S1", LAST_PRICED),
        (held("firm/a", S0=1e6, EURUSD=1), "EURUSD", LAST_PRICED),
    ],
)
def test_a_day_waits_unless_the_holding_is_immaterial_to_every_book(tmp_path, positions, name, complete):
    firm = without_price(tmp_path, positions, name)
    inputs = validated(firm)
    assert str(inputs.days.date(newest_complete_day(inputs, inputs.prices.last_priced))) == complete
    config = load_config(firm.config_path)
    scheduled = arrivals(inputs, config, Store(firm.output), as_date(TODAY), give_up_on_silent=False)
    assert str(scheduled.complete) == complete


@pytest.mark.slow
def test_the_remedy_for_a_day_that_waits_publishes_it(tmp_path):
    firm = without_price(tmp_path, held("desk", S0=1e6, S1=1e5))
    assert "`tailrun daily --date 2023-06-29`" in firm.daily().notes[0]
    firm.daily("2023-06-29")
    assert firm.row("summary", as_of="2023-06-29")["status"].startswith("carried_price")


@pytest.mark.slow
def test_a_small_delisted_holding_withholds_only_the_book_to_which_it_matters(tmp_path):
    opened, first, sixth = "2023-06-01", "2023-06-16", "2023-06-20"
    positions = held("firm/a", opened, S0=1e6, S1=1e3) + held("other", opened, S1=1e3)
    settings = {"capital": {"regimes": ["basel2.5"]}, "scenarios": {"fall": {"shocks": {"equity": "-20%"}}}}
    firm, priced = (world_firm(tmp_path / name, positions, **settings) for name in ("silent", "priced"))
    last_price = firm.prices.loc["2023-06-12", "S1"]
    firm.prices.loc["2023-06-13":"2023-06-28", "S1"] = np.nan
    priced.backfill(first, TODAY)
    firm.backfill(first, TODAY)

    assert firm.table("summary", book="other", as_of=sixth)["var"].isna().all()
    ours, theirs = (each.table("summary", book="firm") for each in (firm, priced))
    assert set(ours["status"]) == set(theirs["status"]) and not ours["exceptions"].any()
    for column in ("var", "capital", "gross_exposure"):
        assert list(ours[column]) == pytest.approx(list(theirs[column]), rel=0.01)
    worth = 1e6 * firm.prices.loc[sixth, "S0"] + 1e3 * last_price
    assert firm.row("scenarios", book="firm", as_of=sixth)["pnl"] == pytest.approx(-0.2 * worth)
    moves = firm.prices.ffill()[["S0", "S1"]]
    for column, days in (("hypothetical", 1), ("hypothetical_10d", 10)):
        expected = (moves.diff(days) @ [1e6, 1e3])[first:]
        assert list(firm.table("pnl", book="firm")[column]) == pytest.approx(list(expected))

    replay = world_firm(tmp_path / "replay", positions[:2], **settings)
    replay.prices = firm.prices
    replay.daily("2023-06-19", cut_off="2023-06-19")
    replay.save(cut_off=sixth)
    config = load_config(replay.config_path)
    inputs = validate_and_assemble(config, read_inputs(config))
    assert not arrivals(inputs, config, Store(replay.output), as_date(sixth), give_up_on_silent=False).missing
    run = replay.daily(sixth, cut_off=sixth)
    assert not run.rejections and "or close the position" in run.warnings[-1]
    for table, column in (("summary", "var"), ("pnl", "hypothetical_10d")):
        assert len({each.row(table, book="firm", as_of=sixth)[column] for each in (firm, replay)}) == 1


def test_small_silent_holdings_matter_together(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=1e6, S1=6e3, S2=6e3))
    firm.prices[["S1", "S2"]] = firm.prices[["S0", "S0"]].to_numpy()
    for name, severities in (("S1", ["warning"]), ("S2", ["critical"] * 2)):
        firm.prices.loc["2023-06-13":, name] = np.nan
        inputs = validated(firm)
        gaps = [each for each in inputs.findings if each.check == "long_gap"]
        assert [each.severity or "critical" for each in gaps] == severities
        day = inputs.days.on_or_before(as_date(TODAY))
        _, flags = build_holdings(inputs.books["desk"], inputs.market, DayRange(day, day), 0)
        assert bool(flags.withheld(250)[0]) == (name == "S2")
