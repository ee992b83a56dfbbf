"""A fault is shown for as long as it lasts, whatever comes later, and is alerted once."""

import numpy as np
import pandas as pd
import pytest

from tasks.plan.arrivals import arrivals
from tasks.settings.loading import load_config
from tasks.store import Store
from tests.support.desks import TODAY, bond, desks, forward
from tests.support.firm import as_date, holding
from tests.support.flat_book import HISTORICAL
from tests.support.world import each_day, held, reasons, validated, world_firm

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("stalled", "flagged"),
    [
        (["1Y", "2Y", "5Y", "10Y", "30Y"], {"long", "middle"}),
        (["30Y"], {"long"}),
        (["5Y", "10Y"], {"long", "middle"}),
        (["5Y"], set()),
        (["3M"], {"bill"}),
    ],
)
def test_a_contract_is_flagged_for_as_long_as_its_curve_does_not_reach_it(tmp_path, stalled, flagged):
    maturities = {"long": "2040-02-15", "middle": "2024-02-15", "bill": "2017-05-15"}
    books = {name: [(bond(f"{name} bond", maturity), 1e6)] for name, maturity in maturities.items()}
    firm = desks(tmp_path, books, risk=HISTORICAL)
    firm.prices.loc["2017-02-01":"2017-02-28", [f"UST {tenor}" for tenor in stalled]] = np.nan
    firm.daily("2017-02-27")
    firm.daily(TODAY)
    summary = firm.table("summary")
    lacking = summary[summary["status"].str.contains("missing_tenor: curve UST")]
    expected = {(day, book) for day in ("2017-02-27", "2017-02-28") for book in flagged}
    assert set(zip(lacking["as_of"].astype(str), lacking["book"], strict=True)) == expected
    assert sum("lacks a tenor" in title for title in firm.table("alerts")["title"]) == bool(flagged)


def test_a_later_trade_does_not_excuse_a_desk_whose_snapshots_have_stopped(tmp_path):
    firm = world_firm(tmp_path, each_day("desk", "2023-06-01", "2023-06-14", S0=1000))
    pd.DataFrame(held("desk", "2023-06-28", S0=5)).to_csv(tmp_path / "trades.csv", index=False)
    trades = {"path": "trades.csv", "kind": "trades"}
    firm.settings["inputs"] = {"prices": "prices.csv", "positions": ["positions.csv", trades]}
    inputs = validated(firm)
    late = arrivals(inputs, load_config(firm.config_path), Store(firm.output), as_date("2023-06-15"), False)
    assert "No positions for 2023-06-15" in late.missing[0]
    firm.backfill("2023-06-14", "2023-06-30")
    assert reasons(firm, "desk").tolist() == ["ok", *["stale_positions"] * 9, *["ok"] * 3]


def test_a_bad_limit_is_alerted_once_and_shown_until_a_sound_one_takes_its_place(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=1000))
    limits = {"2023-05-01": 1e6, "2023-06-27": "1O00", "2023-06-30": 1e5}
    firm.limits = [
        {"date": day, "book": "desk", "measure": "var", "limit": limit} for day, limit in limits.items()
    ]
    for day in ("2023-06-27", "2023-06-28", "2023-06-29"):
        assert "1O00" in firm.daily(day).rejections[0]
        assert "1O00" in firm.invoke("status").output
    assert not firm.daily("2023-06-30").rejections
    assert "1O00" in firm.row("alerts", kind="suspect_data")["message"]

    backfilled = world_firm(tmp_path / "backfilled", firm.positions)
    backfilled.limits = firm.limits
    backfilled.backfill("2023-06-27", "2023-06-30")
    pd.testing.assert_frame_equal(*(each.figures()["data_quality"] for each in (firm, backfilled)))


def test_each_doubt_is_alerted_once_and_shown_until_it_is_mended(tmp_path):
    days = ["2017-02-24", "2017-02-27", "2017-02-28", TODAY]
    books = {
        "misquoted": [(bond("bond"), 1e7)],
        "in cents": [(forward("forward", strike=110), 1e6)],
        "twice": [("SPX", 100)],
        "stale": [("NASDAQ", 1)],
    }
    firm = desks(tmp_path, books, risk=HISTORICAL)
    firm.positions.append(holding(days[0], "fractions", "FUND", value=1e6))
    firm.prices["NASDAQ"].pct_change().dropna().rename("FUND").to_csv(tmp_path / "returns.csv")
    returns = {"path": "returns.csv", "kind": "returns", "unit": "percent"}
    firm.settings["inputs"] = {"prices": ["prices.csv", returns]}
    firm.settings["inputs"] |= {name: f"{name}.csv" for name in ("positions", "instruments", "sensitivities")}
    firm.prices["bond"] = pd.Series([104, 1.07, 1.07, 104], pd.to_datetime(days))

    def delta(day, book, instrument):
        size = 1e6 + 1e4 * days.index(day)
        return {"date": day, "book": book, "instrument": instrument, "factor": "SPX"} | {
            "measure": "delta",
            "value": size,
        }

    firm.sensitivities = [delta(day, "twice", "SPX") for day in days[:3]] + [delta(days[0], "stale", "note")]
    firm.daily(days[0])
    for day in days[1:3]:
        firm.daily(day)
        assert {book: reasons(firm, book)[day] for book in (*books, "fractions")} == {
            "misquoted": "bad_quote",
            "in cents": "doubtful_unit",
            "twice": "counted_twice",
            "stale": "stale_sensitivities",
            "fractions": "doubtful_unit",
        }
        shown = " ".join(firm.invoke("status").output.split())
        assert all(check in shown for check in ("bad_quote", "doubtful_unit", "counted_twice", "stale_sens"))

    firm.instruments[1]["strike"] = 1.1
    returns["unit"] = "fraction"
    firm.sensitivities += [delta(TODAY, book, "note") for book in ("twice", "stale")]
    told = list(firm.table("alerts", kind="suspect_data")["message"])
    for words in ("1.07", "the strike is 110", "counts twice", "No sensitivities of stale", "are fractions"):
        assert sum(words in message for message in told) == 1, words
    firm.daily(TODAY, reason="Mended")
    assert set(firm.table("summary", as_of=TODAY)["status"]) == {"ok"}


def test_a_limit_of_no_book_is_alerted_once(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=1000), risk=HISTORICAL)
    firm.limits = [{"date": "2023-06-01", "book": "dsek", "measure": "var", "limit": 1}]
    for day in ("2023-06-29", "2023-06-30"):
        firm.daily(day)
    (message,) = firm.table("alerts", kind="suspect_data")["message"]
    assert "there is no book 'dsek', so its limit does nothing. Did you mean 'desk'?" in message
