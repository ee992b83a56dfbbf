"""A custodian's files that carry their terms give the same results, kept or not. All is made up."""

import pandas as pd
import pytest

from tests.support.desks import desks
from tests.support.firm import assert_same_figures
from tests.support.flat_book import HISTORICAL
from tests.support.world import override, validated

pytestmark = pytest.mark.slow

DAYS = ["2017-02-24", "2017-02-27", "2017-02-28", "2017-03-01"]
TITLES = ["Account", "Symbol", "Quantity", "Currency", "Coupon", "Maturity", "Description", "Price"]
TERMS = {
    "curve": {"USD": "UST", "EUR": "BUND", "GBP": "GILT"},
    "frequency": {"EUR": 1},
    "volatility": "VIX",
}
# Each line, with its price on each day that it is held.
LINES = [
    (("rates", "KEPT27", 1e6, "USD", 2.25, "2027-02-15", "Note"), [99.0, 99.3, None, 99.1]),
    (("rates", "SOLD24", 2e6, "USD", 3.0, "2024-06-30", "Note"), [104.0, 104.2]),
    (("rates", "DUE17", 1e6, "USD", 1.0, "2017-02-28", "Note"), [100.0, 100.0]),
    (("rates", "BUND26", 1e6, "EUR", 1.25, "2026-08-15", "Note"), [105.0, 105.2, 105.1]),
    (("rates", "NASDAQ", 10, "EUR", None, None, "Share"), [None, None]),
    (("options", "NASDAQ", 10, "EUR", None, None, "Share"), [None] * 4),
    (("options", "BUND26", 1e5, "EUR", 1.25, "2026-08-15", "Note"), [105.0]),
    (("options", "SPX170616P02250000", 3, "USD", None, None, "Put"), [34.0, 33.0]),
    (("options", "BRIT170616C00450000", 50, "GBP", None, None, "Call"), [30.0, 31.0]),
    (("loans", "FLOAT22", 1e6, "USD", 2.0, "2022-02-15", "FRN"), [100.0] * 4),
]


def custodian(folder, kept, lines=LINES, terms=TERMS, overrides=None):
    """A firm that has the files of the `kept` days, by their numbers, and no others."""
    firm = desks(folder, {"a": [("SPX", 1)]}, risk=HISTORICAL)
    firm.prices = firm.prices.assign(BRIT=firm.prices.SPX / 5, GBPUSD=firm.prices.EURUSD + 0.2)
    firm.settings["curves"] = firm.settings["curves"] | {
        "GILT": firm.settings["curves"]["UST"] | {"currency": "GBP"}
    }
    firm.instruments = [{"instrument": "BRIT", "currency": "GBX"}, {"instrument": "SPX", "currency": "USD"}]
    firm.overrides = overrides
    firm.settings["inputs"] = {
        "prices": "prices.csv",
        "instruments": "instruments.csv",
        "positions": {"path": "custodian*.csv", "terms": terms},
    } | ({"overrides": "overrides.csv"} if overrides else {})
    folder.mkdir(exist_ok=True)
    for file in folder.glob("custodian*.csv"):
        file.unlink()
    for place, number in enumerate(kept):
        rows = [(DAYS[number], *line, prices[number]) for line, prices in lines if number < len(prices)]
        pd.DataFrame(rows, columns=["Date", *TITLES]).to_csv(folder / f"custodian{place}.csv", index=False)
    return firm


def evening(folder, kept, *contents, **more):
    firm = custodian(folder, kept, *contents, **more)
    firm.daily(DAYS[kept[-1]], cut_off=DAYS[kept[-1]])
    return firm


def results(firm):
    """Without the messages, which name files, and the notes on a file that each run repeats."""
    found = firm.table("data_quality").drop(columns=["run_id", "message"])
    found = found[~found["check"].isin(["file_note", "unknown_column"])].reset_index(drop=True)
    return firm.figures() | {"data_quality": found}


def test_the_results_are_those_of_files_kept_side_by_side(tmp_path):
    whole = custodian(tmp_path / "whole", range(len(DAYS)))
    assert not whole.backfill(DAYS[0], DAYS[-1], cut_off=DAYS[-1]).rejections
    assert whole.table("pnl")["hypothetical"].count() == 3 * (len(DAYS) - 1)
    # One file is overwritten twice, and then another comes beside it.
    for kept in ([0], [1], [2], [2, 3]):
        firm = evening(tmp_path / "latest", kept)
    assert_same_figures(results(firm), results(whole))
    for table in ("input_terms", "input_prices", "input_changes"):
        kept, expected = (each.table(table).drop(columns="run_id") for each in (firm, whole))
        pd.testing.assert_frame_equal(kept, expected, check_exact=True)
    custodian(tmp_path / "latest", [3]).save(DAYS[3])
    for day in DAYS:
        assert "still holds: all" in firm.invoke("verify", "--date", day).output


def test_a_doubt_that_is_accepted_stays_so(tmp_path):
    accepted = [override(DAYS[0], "FLOAT22", "accept")]
    evening(tmp_path, [0], LINES[-1:])
    evening(tmp_path, [0], LINES[-1:], overrides=accepted)
    firm = evening(tmp_path, [1], LINES[-1:], overrides=accepted)
    assert ["doubtful_terms" in each for each in firm.table("summary")["status"]] == [True, False]


def test_a_line_cannot_change_the_coupon_on_the_record_and_the_configuration_can_add_a_spread(tmp_path):
    line, prices = LINES[0]
    evening(tmp_path, [0], [(line, prices)])
    changed = [((*line[:4], 2.5, *line[5:]), prices)]
    firm = custodian(tmp_path, [1], changed, TERMS | {"spread": "BBB"})

    def in_use():
        inputs = validated(firm)
        (bond,) = inputs.market.contracts.listed.instruments
        doubts = [each.message for each in inputs.findings if each.check == "doubtful_terms"]
        return bond.terms.coupon, bond.terms.spread, doubts

    coupon, spread, (doubt,) = in_use()
    assert (coupon, spread) == (2.25, "BBB") and "the coupon is 2.5 here, and 2.25 on the record" in doubt
    firm.instruments.append({"instrument": "KEPT27", "type": "bond", "coupon": 2.5})
    assert in_use() == (2.5, "BBB", [])
