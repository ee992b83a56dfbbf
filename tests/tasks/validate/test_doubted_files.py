"""A doubt about a whole file of positions flags the books that it feeds, and no others."""

import pytest

from tests.support.flat_book import HISTORICAL
from tests.support.world import held, reasons, world_firm

pytestmark = pytest.mark.slow

POOLS = """Date,Symbol,Quantity,Pool
2023-06-28,S1,100,Pikk
2023-06-28,S2,100,Pikk
2023-06-29,S1,100,Pikk
2023-06-29,S2,100,Lühike
"""
CUT_SHORT = """Holdings as of 2023-06-29
Symbol,Quantity,Market Value
S1,100,
S2,100,
Total,,900000
"""


def test_the_books_of_a_doubted_file_are_flagged_from_the_day_that_shows_it_and_alerted_once(tmp_path):
    firm = world_firm(tmp_path, held("firm/sound", S0=100), risk=HISTORICAL)
    (tmp_path / "pools.csv").write_text(POOLS)
    (tmp_path / "short.csv").write_text(CUT_SHORT)
    exports = [{"path": f"{name}.csv", "book": f"firm/{name}"} for name in ("pools", "short")]
    firm.settings["inputs"] = {"prices": "prices.csv", "positions": ["positions.csv", *exports]}
    for day in ("2023-06-28", "2023-06-29", "2023-06-30"):
        firm.daily(day)

    assert reasons(firm, "firm/pools").tolist() == ["ok", "doubtful_column", "doubtful_column"]
    assert set(reasons(firm, "firm/short")) == {"total_mismatch"}
    assert set(reasons(firm, "firm/sound")) == {"ok"}
    assert reasons(firm, "firm").iloc[-1] != "ok"
    titles = firm.table("alerts", kind="suspect_data")["title"]
    assert sorted(title.split()[1] for title in titles) == ["a", "holdings"]
