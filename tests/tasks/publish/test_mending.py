"""One cause gives one message, only what touches the day decides it, and it goes once mended."""

import numpy as np
import pytest

from tasks.report.status import status_on
from tasks.store import Store
from tests.support.firm import as_date
from tests.support.world import SHARES, TODAY, each_day, held, override, world_firm

pytestmark = pytest.mark.slow


def notices(firm, day=TODAY):
    return [
        each.kind for each in status_on(Store(firm.output), as_date(day)).notices if each.severity != "info"
    ]


def test_a_gap_long_before_a_position_is_opened_decides_nothing(tmp_path):
    firm = world_firm(tmp_path, held("book", S0=100))
    firm.prices.loc["2022-01-10":"2022-02-10", "S0"] = np.nan
    firm.prices.loc["2022-02-15", "S0"] = -1
    run = firm.daily()
    assert not run.rejections and not run.warnings and not notices(firm)
    assert set(firm.table("data_quality").severity) == {"info"}
    result = firm.invoke("check")
    assert result.exit_code == 0 and "long_gap (1), on earlier days only" in result.output


def test_check_fails_only_for_the_days_that_a_bad_snapshot_spoils(tmp_path):
    firm = world_firm(tmp_path, each_day("book", S0=100) + held("book", "2023-06-01", S0=5))
    firm.save()
    assert [firm.invoke("check", "--date", day).exit_code for day in ("2023-06-01", TODAY)] == [3, 0]
    assert not firm.daily().rejections


def test_the_screen_agrees_with_the_exit_code_when_an_earlier_day_of_the_run_is_at_fault(
    tmp_path, shared_server
):
    firm = world_firm(tmp_path, each_day("book", S0=100), capital={"regimes": []})
    firm.daily("2023-06-27")
    firm.pnl = [{"date": day, "book": "book", "reported": 1} for day in ("2023-06-29", TODAY)]
    firm.pnl.insert(0, {"date": "2023-06-28", "book": "book", "reported": "soon"})
    firm.save()
    result = firm.invoke("daily")
    assert result.exit_code == 3 and "Data rejected" in result.output and "Nothing needs" not in result.output


def test_a_late_positions_file_is_one_line_that_a_restatement_settles(tmp_path):
    firm = world_firm(
        tmp_path, [row for book in "abcd" for row in each_day(book, **dict.fromkeys(SHARES, 100))]
    )
    complete, firm.positions = firm.positions, [row for row in firm.positions if row["date"] != TODAY]
    firm.backfill("2023-06-28", TODAY)
    firm.positions = complete
    (warning,) = firm.daily().warnings
    assert warning.startswith(f"32 positions of a, b, c and d for {TODAY} came late.")
    assert f"daily --date {TODAY} --restate" in warning
    assert notices(firm).count("data_warning") == 1
    assert not firm.daily(TODAY, reason="The file came late").warnings and not notices(firm)
    assert "have been restated" in firm.row("data_quality")["message"]


def test_revised_terms_are_told_in_words_and_accepting_a_price_revises_nothing(tmp_path):
    firm = world_firm(tmp_path, held("book", BUND=10))
    firm.daily()
    firm.overrides = [override("2023-06-01", "BUND", "accept")]
    assert not firm.daily().warnings
    firm.instruments = [{"instrument": "BUND", "type": "future", "multiplier": 1000, "currency": "EUR"}]
    (warning,) = firm.daily().warnings
    assert (
        "currency from the base currency to EUR, multiplier from 1 to 1000, type from share to future"
        in warning
    )


@pytest.mark.quick
def test_pending_pnl_is_no_longer_said_once_it_has_come(tmp_path):
    firm = world_firm(tmp_path, held("book", S0=100))
    firm.pnl = [{"date": day, "book": "book", "reported": 1} for day in ("2023-06-29", TODAY)]
    late = firm.pnl.pop()
    firm.backfill("2023-06-29", TODAY)
    assert "data_warning" in notices(firm)
    firm.pnl.append(late)
    firm.daily()
    assert "data_warning" not in notices(firm)


def test_a_change_of_model_and_a_rejected_battery_need_attention(tmp_path):
    firm = world_firm(tmp_path, held("book", S0=1000))
    wild = np.where(np.arange(45) % 4 == 0, -0.045, 0.012) * np.linspace(1, 2, 45)
    firm.prices.iloc[-45:, 0] = firm.prices.S0.iloc[-46] * np.cumprod(1 + wild)
    firm.backfill("2023-05-01", "2023-06-28")
    firm.settings["risk"] = {"model": "fhs", "window": 250}
    firm.daily("2023-06-29")
    assert "model_changed" in notices(firm, "2023-06-29") and "model_changed" not in notices(
        firm, "2023-06-28"
    )
    firm.settings["risk"] = {"model": "hs", "window": 250}
    firm.daily(TODAY)
    assert "backtest_rejected" in notices(firm) and "backtest_rejected" not in notices(firm, "2023-06-28")


@pytest.mark.parametrize("fault", ["price", "position", "terms"])
def test_mending_what_was_rejected_leaves_nothing_to_attend_to(tmp_path, fault):
    firm = world_firm(tmp_path, each_day("firm/book", S0=100, S1=100))
    firm.daily("2023-06-29")
    sound = firm.prices.copy(), list(firm.positions), None
    if fault == "price":
        firm.prices.loc[TODAY, "S0"] = -1
    elif fault == "position":
        firm.positions = firm.positions + held("firm/book", TODAY, S0=5)
    else:
        firm.instruments = [{"instrument": "S0", "multiplier": -1}]
    assert len(firm.daily(TODAY).rejections) == 1
    firm.prices, firm.positions, firm.instruments = sound
    run = firm.daily(TODAY)
    assert not run.rejections and not run.warnings and not notices(firm)
