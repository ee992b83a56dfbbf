"""The life of a book: typos, declared names, moves and retirement."""

import re
from datetime import date

import pandas as pd
import pytest

from tasks.errors import ConfigError
from tasks.validate.positions.spelling import KnownNames, Likeness, likeness
from tests.support.firm import assert_same_figures
from tests.support.world import (
    OPENED,
    TODAY,
    days,
    each_day,
    found,
    found_in,
    held,
    reasons,
    validated,
    world_firm,
)

EVE, DAY, NEXT = "2023-06-26", "2023-06-27", "2023-06-28"
MOVES = {"moves": [{"date": DAY, "from": "firm/fx", "to": "firm/macro/fx"}]}


@pytest.fixture
def firm(tmp_path):
    return world_firm(tmp_path, each_day("firm/equity", S0=1000, S1=500) + each_day("firm/fx", EURUSD=1e6))


def rename(firm, old, new, first, last=TODAY):
    for row in firm.positions + (firm.pnl or []):
        if row["book"] == old and first <= row["date"] <= last:
            row["book"] = new


@pytest.mark.parametrize(
    ("name", "other", "expected"),
    [
        *(
            (slip, "firm/equity", Likeness.SLIP)
            for slip in ("firm/equtiy", "Firm/Equity", "firm\\equity", "firm/equty", "frim/equity")
        ),
        *((close, "firm/macro", Likeness.CLOSE) for close in ("firm/micro", "firm/macros")),
        ("firm/desk2", "firm/desk1", Likeness.NONE),
        ("firm/b", "firm/a", Likeness.NONE),
        ("firm/rates", "firm/credit", Likeness.NONE),
        ("credit/AA+", "credit/AA-", Likeness.CLOSE),
    ],
)
def test_how_alike_two_names_are(name, other, expected):
    assert likeness(name, other) == likeness(other, name) == expected


@pytest.mark.slow
def test_a_typo_is_rejected_that_day_and_mending_it_leaves_no_trace(firm):
    sound = world_firm(firm.folder / "sound", [dict(row) for row in firm.positions])
    sound.backfill(EVE, TODAY)
    rename(firm, "firm/equity", "firm/equtiy", DAY, DAY)
    run = firm.backfill(EVE, TODAY)
    (line,) = run.rejections
    assert "'firm/equtiy'" in line and "Did you mean 'firm/equity'?" in line and "positions.csv, row" in line
    assert set(firm.table("summary").book) == {"firm", "firm/equity", "firm/fx"}
    assert (
        list(reasons(firm, "firm"))
        == list(reasons(firm, "firm/equity"))
        == ["ok", "withheld", *["incomplete_average"] * 3]
    )
    assert set(reasons(firm, "firm/fx")) == {"ok"}
    assert not firm.daily(TODAY).rejections

    rename(firm, "firm/equtiy", "firm/equity", DAY)
    run = firm.backfill(DAY, TODAY, reason="A typo", waive_exceptions=True)
    assert not run.rejections and not run.warnings
    for column in ("var", "es", "capital", "exceptions", "status"):
        assert list(firm.table("summary")[column]) == list(sound.table("summary")[column])
    assert "rejected_book" not in set(firm.table("data_quality").check)


def test_other_slips_never_become_books(firm):
    typos = ["firm/equiti", "Firm/equity", "frim/equity", "firm equity", "firm/equities"]
    a_week_apart = days("2023-05-30")[::5]
    for typo, day in zip(typos, a_week_apart, strict=True):
        rename(firm, "firm/equity", typo, day, day)
    inputs = validated(firm)
    assert sorted(found_in(inputs)) == [("rejected_book", day) for day in a_week_apart]
    assert set(inputs.books) == {"firm", "firm/equity", "firm/fx"}


def test_a_typo_in_one_row_rejects_the_rest_of_the_snapshot(firm):
    next(row for row in firm.positions if row["date"] == DAY)["book"] = "firm/equtiy"
    inputs = validated(firm)
    assert list(
        inputs.books["firm/equity"].rejections(
            inputs.days.on_or_before(date(2023, 6, 26)) + pd.RangeIndex(3).values
        )
        != ""
    ) == [False, True, False]


def test_a_new_book_beside_the_old_ones_is_taken_as_one(firm):
    names = ["firm/equity2", "firm/fi", "firm/equity/asia", "firm/credit", "other/equity"]
    for name in names:
        firm.positions += each_day(name, DAY, S0=1000, S1=500)
    inputs = validated(firm)
    assert found_in(inputs) == [] and set(names) <= set(inputs.books)


def test_a_book_that_looks_like_a_typo_can_be_opened(firm):
    firm.positions += each_day("firm/Equity", DAY, S2=100)
    assert found(firm) == [("rejected_book", DAY)]
    firm.settings["books"] = {"opened": ["firm/Equity"]}
    assert found(firm) == []


@pytest.mark.slow
def test_with_known_books_any_other_name_withholds_those_above_it(firm):
    firm.settings["books"] = {"known": ["firm/equity", "firm/fx"]}
    firm.positions += held("firm/credit", DAY, S2=100)
    assert "is not in `books.known`" in firm.backfill(EVE, NEXT).rejections[0]
    assert list(reasons(firm, "firm")) == ["ok", "withheld", "incomplete_average"]
    assert set(reasons(firm, "firm/equity")) == {"ok"} and "firm/credit" not in set(
        firm.table("summary").book
    )


@pytest.mark.slow
def test_a_restatement_takes_back_a_book_that_never_was(firm):
    firm.positions += held("firm/phantom", DAY, S0=5000)
    firm.backfill(EVE, TODAY)
    firm.positions.pop()
    gone = [line for line in firm.daily(TODAY).rejections if "the rows of firm/phantom" in line]
    assert f"backfill --from {DAY} --to {TODAY} --restate" in gone[0]
    run = firm.backfill(DAY, TODAY, reason="There is no such book", waive_exceptions=True)
    assert not run.warnings and any("Took back firm/phantom" in note for note in run.notes)
    sound = world_firm(firm.folder / "sound", firm.positions)
    sound.backfill(EVE, TODAY)
    mended, expected = firm.figures(), sound.figures()
    assert set(mended["data_quality"].severity) == {"info"}
    assert set(mended["traffic_light"].reason.dropna()) == {"loss", "waived"}
    for tables in (mended, expected):
        del tables["traffic_light"]["reason"]
    assert_same_figures(mended | {"data_quality": expected["data_quality"]}, expected)
    assert len(firm.table("restatements", table="summary", book="firm/phantom")) == 4


@pytest.mark.slow
def test_an_undeclared_move_is_named_with_the_line_that_declares_it(firm):
    rename(firm, "firm/fx", "firm/macro/fx", DAY)
    (warning,) = firm.daily(DAY).warnings
    assert f'{{ date = {DAY}, from = "firm/fx", to = "firm/macro/fx" }}' in warning
    assert [reasons(firm, book)[DAY] for book in ("firm", "firm/fx", "firm/equity")] == [
        "likely_move",
        "likely_move",
        "ok",
    ]
    assert warning in firm.row("alerts", kind="suspect_data")["message"]


@pytest.mark.slow
@pytest.mark.parametrize("declared", ["in time", "late", "before the feed changes"])
def test_the_record_follows_a_desk_that_moves(firm, declared):
    firm.prices.loc["2023-05-15":, "EURUSD"] *= 0.97
    firm.pnl = [
        {"date": day, "book": book, "reported": 100} for day in days() for book in ("firm/fx", "firm/equity")
    ]
    firm.settings |= {"limits": {"firm/fx": 1e6}, "risk": {"window": 300}}
    unmoved = world_firm(firm.folder / "unmoved", [dict(row) for row in firm.positions], risk={"window": 300})
    unmoved.prices, unmoved.pnl = firm.prices, [dict(row) for row in firm.pnl]
    unmoved.backfill(OPENED, TODAY)

    firm.backfill(OPENED, EVE, cut_off=EVE)
    rename(firm, "firm/fx", "firm/macro/fx", TODAY if declared == "before the feed changes" else DAY)
    if declared == "late":
        firm.daily(NEXT, cut_off=NEXT)
    firm.settings["books"] = MOVES
    if declared == "late":
        firm.backfill(DAY, NEXT, cut_off=NEXT, reason="The desk moved", waive_exceptions=True)
    run = firm.daily(TODAY)
    assert not run.rejections and not run.warnings

    columns = ["as_of", "var", "es", "capital", "exceptions", "zone", "var_change", "status"]
    desk = pd.concat(
        [firm.table("summary", book=name) for name in ("firm/fx", "firm/macro/fx")], ignore_index=True
    )
    assert desk.exceptions.iloc[-1] >= 1 and desk.var_limit.iloc[-1] == 1e6
    pd.testing.assert_frame_equal(desk[columns], unmoved.table("summary", book="firm/fx")[columns])
    pd.testing.assert_frame_equal(*(each.table("summary", book="firm")[columns] for each in (firm, unmoved)))
    assert firm.invoke("report").exit_code == firm.invoke("verify", "--date", NEXT).exit_code == 0


@pytest.mark.slow
def test_with_a_move_and_a_retirement_backfill_equals_replay(firm):
    rename(firm, "firm/fx", "other/fx", DAY)
    firm.positions += held("firm/old", S3=100)
    books = {
        "moves": [{"date": DAY, "from": "firm/fx", "to": "other/fx"}],
        "retired": [{"date": NEXT, "book": "firm/old"}],
    }
    firm.settings["books"] = books
    replay = world_firm(firm.folder / "replay", firm.positions, books=books)
    firm.backfill("2023-06-22", TODAY)
    for day in days("2023-06-22"):
        assert not replay.daily(day, cut_off=day).warnings
    assert_same_figures(firm.figures(), replay.figures())
    assert list(reasons(firm, "firm/old").index[-1:]) == [DAY]
    today = firm.table("summary", as_of=TODAY).set_index("book")["var"]
    assert today.firm == today["firm/equity"] and today.other == today["other/fx"]


def test_a_retired_book_that_still_holds_something_is_not_dropped_in_silence(firm):
    firm.settings["books"] = {"retired": [{"date": DAY, "book": "firm/fx"}]}
    assert found(firm) == [("rejected_book", DAY)]
    firm.positions = [row for row in firm.positions if row["book"] != "firm/fx" or row["date"] < DAY]
    assert found(firm) == []


def test_a_move_cannot_merge_two_books(firm):
    firm.settings["books"] = {"moves": [{"date": DAY, "from": "firm/fx", "to": "firm/equity"}]}
    with pytest.raises(ConfigError, match="they are two books"):
        validated(firm)


def test_a_name_of_endless_depth_is_refused_and_makes_no_book(firm):
    books = set(validated(firm).books)
    firm.positions += held("/".join("a" * 2000), S0=1)
    inputs = validated(firm)
    (finding,) = inputs.findings
    assert re.match(r"positions.csv, row \d+: .*over 20 levels", finding.message)
    assert set(inputs.books) == books


@pytest.mark.slow
def test_a_name_that_is_too_deep_withholds_only_the_books_above_it(firm):
    firm.positions += held("firm/fx" + "/a" * 19, TODAY, S0=1)
    firm.daily(TODAY)
    summary = firm.table("summary")
    assert set(summary["book"][summary["var"].isna()]) == {"firm", "firm/fx"}
    assert firm.row("summary", book="firm/equity")["status"] == "ok"


def test_the_names_that_are_looked_up_include_all_that_are_alike():
    ends = [
        "rates",
        "rtaes",
        "rate",
        "Rates",
        "macro",
        "micro",
        "equities",
        "equitys",
        "AA+",
        "AA-",
        "fx",
        "f x",
    ]
    names = [
        f"{start}{end}{number}"
        for start in ("firm/", "firm", "frim/", "")
        for end in ends
        for number in ("", "1", " 2")
    ]
    known = KnownNames()
    for name in names:
        known.add(name)
    for name in names:
        assert {other for other in names if likeness(name, other)} <= known.perhaps_like(name)
    assert known.perhaps_like("firm/macro1") == {"firm/macro1", "firm/micro1", "firmmacro1", "frim/macro1"}
