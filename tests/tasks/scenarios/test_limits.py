import json

import pytest

from tests.support.firm import Firm, holding

pytestmark = pytest.mark.slow

DAYS = ["2007-01-03", "2007-01-04", "2007-01-05", "2007-01-08"]


def limit(day, measure, amount, book="equities", **more):
    return {"date": day, "book": book, "measure": measure, "limit": amount, **more}


@pytest.fixture
def firm(tmp_path):
    return Firm(tmp_path, scenarios={"crash": {"shocks": {"equity": "-20%"}}})


def test_a_limit_can_be_on_any_figure(firm):
    measures = ["capital", "crash", "es", "gross_exposure", "var", "var_10d"]
    firm.limits = [limit("2006-06-01", name.replace("var", "VaR"), 2e6) for name in measures]
    assert firm.daily(DAYS[0]).outcome == "ok"
    rows, summary = firm.table("limit_use"), firm.row("summary") | {"crash": 2e5}
    assert rows["measure"].tolist() == measures and set(rows["state"]) == {"ok"}
    assert rows["use"].tolist() == pytest.approx([summary[name] / 2e6 for name in measures])
    assert summary["var_limit"] == 2e6


def test_each_day_has_the_limit_in_force_until_a_blank_ends_it(firm):
    firm.limits = [
        limit(DAYS[1], "crash", 4e5),
        limit(DAYS[2], "crash", 1e5),
        limit("2007-01-06", "crash", None),
    ]
    firm.backfill(DAYS[0], DAYS[-1])
    rows = firm.table("limit_use")
    assert [(str(row.as_of), row.limit, row.state) for row in rows.itertuples()] == [
        (DAYS[1], 4e5, "ok"),
        (DAYS[2], 1e5, "breach"),
    ]
    assert "has none on crash" in firm.row("data_quality", check="limit_ended")["message"]


def test_the_table_of_limits_serves_until_the_file_has_one(firm):
    firm.settings["limits"], firm.limits = {"equities": 5e4}, [limit(DAYS[1], "var", 7e4)]
    firm.backfill(DAYS[0], DAYS[1])
    assert (
        firm.table("limit_use")["limit"].tolist() == firm.table("summary")["var_limit"].tolist() == [5e4, 7e4]
    )


def test_a_restatement_judges_each_day_by_its_own_limits(firm):
    firm.settings["limits"], firm.limits = {"equities": 5e4}, [limit(DAYS[0], "crash", 3e5)]
    firm.backfill(DAYS[0], DAYS[1])
    # The file has rolled on, and the table has changed.
    firm.settings["limits"], firm.limits = {"equities": 9e4}, [limit(DAYS[2], "crash", 5e5)]
    assert firm.daily(DAYS[2]).outcome == "ok"
    firm.positions[0]["value"] = 2e6
    firm.backfill(DAYS[0], DAYS[2], reason="a wrong position")
    crash = firm.table("limit_use", measure="crash")
    assert crash["limit"].tolist() == [3e5, 3e5, 5e5] and crash["state"].tolist() == [
        "breach",
        "breach",
        "ok",
    ]
    assert firm.table("limit_use", measure="var")["limit"].tolist() == [5e4, 5e4, 9e4]


def test_a_backdated_limit_is_a_revision_and_counts_once_it_is_restated(firm):
    firm.limits = [limit(DAYS[0], "var", 5e4)]
    firm.backfill(DAYS[0], DAYS[1])
    firm.limits[0]["limit"] = 6e4
    assert "var limit from 50000 to 60000" in " ".join(firm.daily(DAYS[2]).warnings)
    assert firm.table("limit_use")["limit"].tolist() == [5e4, 5e4, 6e4]
    firm.backfill(DAYS[0], DAYS[1], reason="the limit was mistyped")
    assert set(firm.table("limit_use")["limit"]) == set(firm.table("summary")["var_limit"]) == {6e4}


def test_a_warning_is_told_once_and_a_breach_each_day(firm, webhook):
    firm.settings["alerts"] = {"urls": [webhook.url]}
    firm.limits = [
        limit(DAYS[0], "crash", 2.4e5, warning="80%"),
        limit(DAYS[2], "crash", 1.6e5),
        limit(DAYS[0], "gross_exposure", 1.2e6),
    ]
    for day in DAYS:
        firm.daily(day)
        if day == DAYS[1]:
            assert "limit_warning" in [
                each["kind"] for each in json.loads(firm.invoke("status", "--json").stdout)["notices"]
            ]
    alerts = firm.table("alerts").sort_values("as_of")
    assert [(str(row.as_of), row.kind) for row in alerts.itertuples()] == [
        (DAYS[0], "limit_warning"),
        (DAYS[2], "limit_breach"),
        (DAYS[3], "limit_breach"),
    ]
    assert set(alerts["state"]) == {"delivered"}
    assert (
        "loss in the scenario crash of equities on 2007-01-08 is 200,000 USD, which is 125.0% of its limit"
        in alerts["message"].iloc[-1]
    )


def test_a_limit_follows_a_desk_that_moves(firm):
    firm.settings["books"] = {"moves": [{"date": DAYS[1], "from": "equities", "to": "firm/shares"}]}
    firm.limits = [limit(DAYS[0], "crash", 4e5)]
    firm.positions.append(holding(DAYS[1], "firm/shares", "SP500", value=1.5e6))
    firm.backfill(DAYS[0], DAYS[1])
    assert firm.table("limit_use")[["book", "use"]].to_numpy().tolist() == [
        ["equities", pytest.approx(0.5)],
        ["firm/shares", pytest.approx(0.75)],
    ]


BAD_ROWS = [
    (limit(DAYS[0], "crash", -1e5, "desk 0"), "Give a positive amount"),
    (limit(DAYS[0], "crash", "lots", "desk 1"), "is not a number"),
    (limit(DAYS[0], "crash", 1e5, "desk 2", warning=80_000), "Write it like 80%"),
    (limit("2006-06-01", "crash", 1e5, "desk 3"), "another limit on crash"),
    (limit(DAYS[0], "crashh", 1e5, "desk 4"), "Did you mean 'crash'?"),
    (limit(DAYS[0], "crash", 1e5, "equity"), "Did you mean 'equities'?"),
]


@pytest.mark.quick
def test_a_bad_row_is_named_and_leaves_the_limit_before_it_and_the_figures(firm):
    books = [*(f"desk {number}" for number in range(5)), "equities"]
    firm.positions = [holding("2006-01-03", book, "SP500", value=1e6) for book in books]
    firm.limits = [limit("2006-06-01", "crash", 4e5, book) for book in books] + [row for row, _ in BAD_ROWS]
    run = firm.daily(DAYS[0])
    messages = [*run.rejections, *run.warnings]
    assert len(messages) == len(BAD_ROWS)
    for row, (_, said) in enumerate(BAD_ROWS, start=len(books) + 2):
        (message,) = (each for each in messages if f"limits.csv, row {row}" in each)
        assert said in message
    for book in books:
        assert firm.row("limit_use", book=book, measure="crash")["limit"] == 4e5
        assert firm.row("summary", book=book)["status"] == "ok"


def test_a_breach_of_a_limit_is_alerted(tmp_path):
    firm = Firm(tmp_path, limits={"equities": 10_000})
    firm.daily("2007-03-01")
    row = firm.row("summary")
    assert row["limit_use"] == row["var"] / 10_000 > 1
    assert "limit of 10,000 USD" in firm.row("alerts", kind="limit_breach")["message"]
