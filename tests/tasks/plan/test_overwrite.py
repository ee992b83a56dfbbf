from datetime import date
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from tasks.plan.overwrite import as_recorded, permission, rescored_days
from tasks.plan.work import Block
from tasks.runs import RunRequest
from tasks.settings.business_days import BusinessDays
from tasks.settings.calendars import Calendar
from tasks.store import TABLES
from tasks.store.merge import as_merged
from tests.support.days import days, picture

DATES = [date(2024, 1, day) for day in (8, 9, 10, 11)]
BLOCK = Block(0, 3, (DATES[0], DATES[-1]), -1)


def plan(restated="....", in_pnl_file="xxxx"):
    book = SimpleNamespace(restated=days(restated), in_pnl_file=days(in_pnl_file))
    request = RunRequest("backfill", reason="A correction" if "x" in restated else None)
    return SimpleNamespace(
        request=request, days=BusinessDays(np.array(DATES, "datetime64[D]"), Calendar()), books={"desk": book}
    )


def rows(table, **columns):
    cells = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    keyed = [row | {"as_of": as_of, "book": "desk"} for row, as_of in zip(cells, DATES, strict=True)]
    return pa.Table.from_pylist(keyed, TABLES[table].schema)


def merged(table, published, computed, planned, rescored=None):
    allowed = permission(table, planned, BLOCK, rescored)
    return as_merged(table, rows(table, **published), rows(table, **computed), allowed).to_pydict()


def test_a_forecast_gives_way_only_if_it_was_withheld_and_no_longer_is_or_is_restated():
    published = {"var": [1, None, None, 1], "status": ["ok", "withheld: a", "withheld: a", "ok"]}
    computed = {"var": [2, 2, None, 2], "status": ["ok", "ok", "withheld: b", "ok"]}
    result = merged("forecasts", published, computed, plan(restated="...x"))
    assert (result["var"], result["status"][2]) == ([1, 2, None, 2], "withheld: a")


def test_hypothetical_pnl_is_filled_and_follows_the_positions_of_a_restated_day():
    published, computed = {"hypothetical": [None, 1, 1, 1]}, {"hypothetical": [2, 2, 2, 2]}
    assert merged("pnl", published, computed, plan())["hypothetical"] == [2, 1, 1, 1]
    assert merged("pnl", published, computed, plan(restated=".x.."))["hypothetical"] == [2, 2, 2, 1]


def test_a_restatement_does_not_erase_the_pnl_of_days_that_the_file_no_longer_reaches():
    published, computed = {"reported": [1, 1, 1, 1]}, {"reported": [None, None, 2, 2]}
    assert merged("pnl", published, computed, plan("xxx.", in_pnl_file="..xx"))["reported"] == [1, 1, 2, 1]


def test_late_pnl_fills_a_judgement_and_leaves_the_published_count():
    published = {"var": [1] * 4, "pnl": [None, 0, 0, 0], "exceptions": [1] * 4}
    computed = {"var": [1] * 4, "pnl": [5, 5, 5, 5], "exceptions": [0] * 4}
    result = merged("traffic_light", published, computed, plan(), {"desk": days("...x")})
    assert (result["pnl"], result["exceptions"]) == ([5, 0, 0, 5], [1, 1, 1, 0])


def test_a_table_without_a_rule_cannot_be_staged():
    with pytest.raises(KeyError, match="no rule"):
        permission("runs", plan(), BLOCK)


def test_scores_give_way_from_a_restated_day_on_and_where_a_withheld_day_is_filled():
    book = SimpleNamespace(scored=days("xxxxx."), restated=days("...x.."), was_withheld=days("xx...."))
    assert picture(rescored_days(book, has_official_var=days(".xxxxx"))) == ".x.xx."


def test_the_record_holds_the_published_figure_unless_there_is_none_or_it_gives_way():
    assert as_recorded(np.full(3, 2.0), np.array([1, np.nan, 1]), days("..x")).tolist() == [1, 2, 2]
