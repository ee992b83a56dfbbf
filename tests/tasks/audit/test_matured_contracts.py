"""A record whose sums of trades still list matured contracts is not revised when those leave them."""

import pytest

from tasks.ingest.holdings import events
from tests.support.desks import desks, option
from tests.support.firm import holding
from tests.support.flat_book import HISTORICAL


@pytest.mark.slow
def test_the_rows_of_a_matured_contract_leave_the_record_without_a_flag(tmp_path, monkeypatch):
    firm = desks(
        tmp_path, {"desk": [(option("put", maturity="2017-02-17"), 1), ("SPX", 10)]}, risk=HISTORICAL
    )
    firm.positions.append(holding("2017-02-23", "desk", "SPX", 1))
    trades = {"path": "positions.csv", "kind": "trades"}
    firm.settings["inputs"] = {"prices": "prices.csv", "instruments": "instruments.csv", "positions": trades}
    with monkeypatch.context() as patch:
        patch.setattr(events, "_maturities", lambda _: {})
        firm.daily("2017-02-27")
    assert (firm.table("input_positions")["instrument"] == "put").sum() == 2
    firm.daily("2017-02-28")
    assert (firm.table("input_positions")["instrument"] == "put").sum() == 1
    assert "revision" not in set(firm.table("data_quality")["check"])
    assert firm.table("summary")["status"].tolist() == ["ok", "ok"]
