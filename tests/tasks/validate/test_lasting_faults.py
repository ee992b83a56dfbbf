"""A fault is shown for as long as it lasts, whatever comes later, and is alerted once."""

import numpy as np
import pandas as pd
import pytest

from tasks.plan.arrivals import arrivals
from tasks.settings.loading import load_config
from tasks.store import Store
from tests.support.desks import TODAY, bond, desks
from tests.support.firm import as_date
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
