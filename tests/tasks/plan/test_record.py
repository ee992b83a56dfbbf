"""No setting reaches back into what was published."""

import pytest

from tasks.errors import ConfigError
from tests.support.world import OPENED, TODAY, held, world_firm

pytestmark = pytest.mark.slow

CRASH = "2023-06-20"


@pytest.fixture
def firm(tmp_path):
    firm = world_firm(tmp_path, held("desk", "2023-06-12", S0=1000))
    firm.prices.loc[CRASH:, "S0"] *= 0.92
    return firm


def test_a_published_day_becomes_a_holiday_only_by_a_restatement(firm):
    firm.backfill(OPENED, "2023-06-28")
    firm.settings["extra_holidays"] = [CRASH]
    with pytest.raises(ConfigError, match="backfill --from 2023-06-19 --to 2023-06-28 --restate"):
        firm.daily("2023-06-29")
    firm.backfill("2023-06-19", "2023-06-28", reason="The exchange was closed")
    assert not len(firm.table("summary", as_of=CRASH)) and len(
        firm.table("restatements", table="summary", as_of=CRASH)
    )
    firm.daily(TODAY)
    assert firm.row("summary", as_of="2023-06-21")["exception"]


def test_a_restated_day_keeps_the_limit_that_it_had(firm):
    firm.settings["limits"] = {"desk": 1e6}
    firm.backfill(OPENED, "2023-06-29")
    firm.settings["limits"] = {"desk": 10}
    firm.backfill(CRASH, TODAY, reason="Looked at again")
    assert list(firm.table("summary").var_limit) == [1e6] * 14 + [10]


def test_a_price_file_that_rolls_forward_flags_the_fit_that_it_changes(firm):
    firm.settings["risk"] = {"window": 300}
    firm.positions, whole = held("desk", OPENED, S0=1000), firm.prices
    for day in ("2023-06-01", "2023-06-02"):
        firm.prices = whole[:day].iloc[-301:]
        firm.daily(day)
    assert list(firm.table("summary").status) == [
        "ok",
        "short_history: 299 of 300 days for the fit of 2023-06-01",
    ]


def test_the_page_as_first_published_is_kept(firm):
    firm.settings["report"] = {"keep": "all"}
    page = firm.daily(TODAY).report
    sent = page.read_bytes()
    for reason in ("Once", "Twice"):
        firm.prices.loc[TODAY, "S0"] *= 1.01
        firm.daily(TODAY, reason=reason)
    assert (page.parent / "first" / page.name).read_bytes() == sent != page.read_bytes()


def test_counts_that_leave_out_a_challengers_history_are_told_of_until_they_are_restated(firm):
    firm.backfill(OPENED, "2023-06-26")
    firm.settings["risk"] |= {"challengers": ["fhs"]}
    assert not firm.daily("2023-06-27").warnings
    for run in (firm.backfill(OPENED, "2023-06-26"), firm.daily("2023-06-28"), firm.daily("2023-06-29")):
        (warning,) = run.warnings
        assert "--from 2023-06-27 --to 2023-06-27 --restate" in warning
    assert not firm.backfill("2023-06-27", "2023-06-27", reason="History was added").warnings
    assert not firm.daily(TODAY).warnings
