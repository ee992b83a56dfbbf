"""Great Expectations' part: the user's own suites, and what is kept of each run's."""

import json

import great_expectations as gx
import pytest

from tasks.errors import ConfigError, DataError
from tests.support.firm import assert_same_figures
from tests.support.world import TODAY, days, held, override, reasons, validated, world_firm

FIRST, BIG_DAY, BACK_DAY = days()[-6], days()[-4], days()[-2]


@pytest.fixture
def firm(tmp_path):
    positions = held("firm/a", S0=1000) + held("firm/b", S1=1000, S2=-500) + held("other", S3=1000)
    positions += held("firm/b", BIG_DAY, S1=1000, S2=-6000) + held("firm/b", BACK_DAY, S1=1000, S2=-500)
    return world_firm(tmp_path, positions, quality={"suites": "mine.json"})


def expect(firm, *expectations, name="mine", **more):
    """Saved as Great Expectations itself would save them."""
    suite = gx.ExpectationSuite(name=name, expectations=list(expectations), **more)
    (firm.folder / "mine.json").write_text(json.dumps(suite.to_json_dict()))


def not_ok(firm):
    found = {book: reasons(firm, book) for book in ("firm", "firm/a", "firm/b", "other")}
    return {book: each[each != "ok"].to_dict() for book, each in found.items() if (each != "ok").any()}


CAPS = [
    lambda **more: gx.expectations.ExpectColumnValuesToBeBetween(
        column="quantity", min_value=-5000, max_value=5000, **more
    ),
    lambda **more: gx.expectations.ExpectColumnMaxToBeBetween(column="size", max_value=300_000, **more),
]


@pytest.mark.slow
@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize(
    ("severity", "status"), [("critical", "withheld"), ("warning", "expectation"), ("info", None)]
)
def test_a_cap_on_a_position_touches_just_its_book_while_it_is_broken(firm, cap, severity, status):
    expect(firm, cap(severity=severity, description="No position is too large"))
    run = firm.backfill(FIRST, TODAY)
    spoilt = dict.fromkeys(days(BIG_DAY)[:2], status)
    assert {
        book: {day: each for day, each in found.items() if each == status}
        for book, found in not_ok(firm).items()
    } == ({"firm": spoilt, "firm/b": spoilt} if status else {})
    finding = firm.row("data_quality", check="expectation")
    assert (finding["book"], finding["instrument"], finding["severity"]) == ("firm/b", "S2", severity)
    for part in ("positions.csv, row 7", cap().expectation_type, "No position is too large", "mine.json"):
        assert part in finding["message"]
    assert bool(run.rejections) == (severity == "critical") and "mine.json" in run.input_hashes


@pytest.mark.slow
def test_a_confirmation_lifts_it_and_backfill_equals_replay(firm, tmp_path):
    expect(firm, CAPS[0]())
    firm.backfill(FIRST, TODAY)
    replay = world_firm(tmp_path / "replay", firm.positions, quality={"suites": "../mine.json"})
    for day in days(FIRST):
        replay.daily(day, cut_off=day)
    texts = {"status", "message"}
    assert_same_figures(
        *(
            {name: rows.drop(columns=texts & {*rows}) for name, rows in each.figures().items()}
            for each in (firm, replay)
        )
    )
    firm.overrides = [override(BIG_DAY, "firm/b", "confirm")]
    assert not firm.backfill(FIRST, TODAY).rejections
    assert firm.table("summary")["var"].notna().all()


@pytest.mark.slow
def test_a_suite_on_prices_withholds_the_holders_until_the_price_is_accepted(firm):
    firm.prices.loc[BIG_DAY, "S3"] = round(firm.prices.loc[BIG_DAY, "S3"], 0)
    level = float(firm.prices.loc[BIG_DAY, "S3"])
    expect(firm, gx.expectations.ExpectColumnValuesToNotBeInSet(column="price", value_set=[level]))
    firm.backfill(FIRST, TODAY)
    assert not_ok(firm) == {"other": dict.fromkeys(days(BIG_DAY), "withheld")}
    firm.overrides = [override(BIG_DAY, "S3", "accept")]
    assert not firm.backfill(FIRST, TODAY).rejections


@pytest.mark.slow
def test_suites_on_terms_and_on_pnl(firm):
    firm.instruments = [{"instrument": "S0", "multiplier": 500}]
    firm.pnl = [
        {"date": day, "book": "other", "reported": 9e9 if day == BIG_DAY else 1} for day in days(FIRST)
    ]
    expect(firm, gx.expectations.ExpectColumnValuesToBeBetween(column="reported", max_value=1e6))
    (firm.folder / "terms.json").write_text(
        json.dumps(
            {
                "expectation_suite_name": "old style",
                "expectations": [
                    {
                        "expectation_type": "expect_column_values_to_be_in_set",
                        "kwargs": {"column": "multiplier", "value_set": [1]},
                    }
                ],
            }
        )
    )
    firm.settings["quality"] = {"suites": "*.json"}
    firm.backfill(FIRST, TODAY)
    assert set(not_ok(firm)) == {"firm", "firm/a"}
    assert firm.row("pnl", book="other", as_of=BIG_DAY)["front_office"] == "pending"


def test_a_failure_of_the_whole_table_blames_no_book(firm):
    expect(firm, gx.expectations.ExpectTableRowCountToBeBetween(min_value=100), meta={"input": "positions"})
    with pytest.raises(DataError, match=r"positions as a whole fail expect_table_row_count.*It found 8"):
        validated(firm)
    expect(
        firm,
        gx.expectations.ExpectTableRowCountToBeBetween(min_value=100, severity="warning"),
        name="positions",
    )
    assert "as a whole" in firm.daily(TODAY).warnings[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "line 1: this is no Great Expectations suite"),
        ('{"expectations": []}', "which input"),
        (
            '{"name": "prices", "expectations": [{"type": "expect_luck", "kwargs": {}}]}',
            "expect_luck cannot be run",
        ),
        (
            '{"name": "prices", "expectations": [{"type": "expect_column_values_to_not_be_null", '
            '"kwargs": {"column": "x"}}]}',
            "columns of prices are date, instrument, price",
        ),
    ],
)
def test_a_suite_that_cannot_be_run_is_never_passed(firm, content, cause):
    (firm.folder / "mine.json").write_text(content)
    with pytest.raises(ConfigError, match=f"mine.json.*{cause}"):
        validated(firm)


@pytest.mark.slow
def test_great_expectations_opens_what_a_run_keeps(firm):
    firm.prices.loc[BIG_DAY, "S0"] = -1
    firm.pnl = [{"date": TODAY, "book": "other", "reported": 1}]
    firm.instruments, firm.overrides = (
        [{"instrument": "S0", "type": "share"}],
        [override(FIRST, "S0", "accept")],
    )
    expect(firm, CAPS[0](), name="../desk limits")
    run = firm.daily(TODAY)
    context = gx.get_context(project_root_dir=firm.output / "quality" / run.run_id)
    ours = {"prices", "price_moves", "positions", "pnl", "instruments", "overrides"}
    assert {suite.name for suite in context.suites.all()} == {*ours, "user_desk_limits"}
    store = context.validation_results_store
    results = {key.expectation_suite_identifier.name: store.get(key) for key in store.list_keys()}
    assert {name for name, result in results.items() if not result.success} == {
        "prices",
        "price_moves",
        "user_desk_limits",
    }
    failed = next(each for each in results["prices"].results if not each.success)
    assert (failed.expectation_config.kwargs["column"], failed.result["unexpected_list"]) == ("price", [-1])
    assert failed.meta["unexpected_rows"][0]["instrument"] == "S0"
    context.build_data_docs()
    assert len(list((firm.output / "quality").rglob("validations/**/*.html"))) == len(results)


@pytest.mark.parametrize(
    ("kind", "arguments", "remedy"),
    [
        ("values_to_be_between", {"max_value": 5000, "mostly": 0.8}, "Take `mostly` out"),
        ("value_z_scores_to_be_less_than", {"threshold": 3, "double_sided": True}, "Use fixed bounds"),
        ("values_to_be_increasing", {}, "Use fixed bounds"),
        ("values_to_be_unique", {}, "with `date` among"),
    ],
)
def test_an_expectation_by_which_later_rows_would_decide_a_day_is_refused(firm, kind, arguments, remedy):
    saved = {"type": f"expect_column_{kind}", "kwargs": {"column": "quantity", **arguments}}
    (firm.folder / "mine.json").write_text(json.dumps({"expectations": [saved]}))
    with pytest.raises(ConfigError, match=f"mine.json: expect_column_{kind} is not repeatable.*{remedy}"):
        validated(firm)


def test_distinct_values_give_findings_of_their_severity(firm):
    known = {"column": "instrument", "severity": "warning"}
    expect(
        firm,
        gx.expectations.ExpectColumnDistinctValuesToBeInSet(value_set=["S0", "S1", "S2"], **known),
        gx.expectations.ExpectColumnDistinctValuesToEqualSet(value_set=["S0"], **known),
        gx.expectations.ExpectColumnDistinctValuesToContainSet(value_set=["S7"], **known),
        gx.expectations.ExpectCompoundColumnsToBeUnique(column_list=["date", "instrument"], mostly=1),
        name="positions",
    )
    assert [(each.book, each.instrument, each.severity) for each in validated(firm).findings] == [
        ("other", "S3", "warning"),
        (None, None, "warning"),
        (None, None, "warning"),
    ]


@pytest.mark.slow
def test_a_date_may_be_a_bound(firm):
    until = gx.expectations.ExpectColumnValuesToBeBetween(column="date", max_value=BIG_DAY)
    expect(firm, until, meta={"input": "positions"})
    (message,) = [each.message for each in validated(firm).findings if each.check == "expectation"]
    assert f"in firm/b on {BACK_DAY}" in message
