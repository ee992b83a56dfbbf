"""A made-up table, which nothing knows of but its declaration, is treated as it declares."""

import json
from dataclasses import MISSING, fields, replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from tasks.plan.overwrite import permission
from tasks.plan.work import Block
from tasks.publish.mending import take_back_books
from tasks.review.differences import compare_tables
from tasks.runs import Run, RunRequest
from tasks.runs.writer import Writer
from tasks.settings.books import BookSettings
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.settings.calendars import Calendar
from tasks.settings.tables import QualitySettings
from tasks.store import TABLES, rehearsal
from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack, Verified
from tasks.store.fields import AS_OF, BOOK, money, progress, text
from tasks.store.merge import merge
from tasks.store.overwriting import Days, Overwrite, Replace, is_filled
from tests.support.days import days

MONDAY, TUESDAY = DATES = [date(2024, 1, 8), date(2024, 1, 9)]
DAYS = BusinessDays(np.array(DATES, "datetime64[D]"), Calendar())
BLOCK = Block(0, 1, (MONDAY, TUESDAY), -1)

TRIAL = TableSpec(
    name="trial",
    meaning="Made up.",
    key_fields=(AS_OF, BOOK, text("cause", "Made up.")),
    other_fields=(money("gain", "Made up."), money("size", "Made up."), progress("state", "Made up.")),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite(
        [Replace(Days.ANY, when=[is_filled("gain")], columns=["gain", "state"]), Replace(Days.RESTATED)],
        removes_on=Days.RESTATED,
    ),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(("gain", "size"), pnl=("gain",)),
    describes_runs=False,
)


@pytest.fixture
def declare(monkeypatch):
    return lambda **otherwise: monkeypatch.setitem(TABLES, "trial", replace(TRIAL, **otherwise))


@pytest.fixture
def store(tmp_path, declare):
    declare()
    with rehearsal(tmp_path) as transaction:
        yield transaction


def rows(*cells):
    """Each has a date, a book and a cause, and perhaps a gain, a size and a state."""
    return pa.Table.from_pylist(
        [dict(zip(TRIAL.schema.names, row, strict=False)) for row in cells], TRIAL.schema
    )


def held(store, *columns):
    return [tuple(row.values()) for row in store.read("trial", columns=columns).to_pylist()]


def run_on(store, restated=".."):
    """The plan and the writer of a run for which the inputs have one book, from Tuesday on."""
    request = RunRequest("backfill", MONDAY, TUESDAY, reason="A correction" if "x" in restated else None)
    plan = SimpleNamespace(
        request=request,
        days=DAYS,
        asked=DayRange(0, 1),
        books={"desk": SimpleNamespace(restated=days(restated))},
        has_book=lambda book, as_of: (book, as_of) == ("desk", TUESDAY),
    )
    return plan, Writer(store, Run(request), DAYS, plan.asked, QualitySettings())


def test_a_plain_run_fills_only_the_declared_columns_and_replaces_nothing(store):
    published = rows((MONDAY, "desk", "a", None, 1, "pending"), (TUESDAY, "desk", "a", 1, 1, "done"))
    merge(store, "trial", published, "first")
    plan, writer = run_on(store)
    computed = rows(*((as_of, "desk", "a", 2, 2, "done") for as_of in DATES))
    writer.stage("trial", computed, permission("trial", plan, BLOCK))
    assert held(store, "gain", "size", "state") == [(2, 1, "done"), (1, 1, "done")]
    assert len(store.read("restatements")) == 0


def test_a_restatement_replaces_and_removes_the_rows_of_its_days_and_keeps_what_they_were(store):
    merge(store, "trial", rows(*((as_of, "desk", cause, 1) for as_of in DATES for cause in "ab")), "first")
    plan, writer = run_on(store, restated=".x")
    computed = rows(*((as_of, "desk", "a", 2) for as_of in DATES))
    writer.stage("trial", computed, permission("trial", plan, BLOCK))
    assert held(store, "as_of", "cause", "gain") == [(MONDAY, "a", 1), (MONDAY, "b", 1), (TUESDAY, "a", 2)]
    kept = [json.loads(row) for row in store.read("restatements")["row"].to_pylist()]
    assert [(row["cause"], row["gain"]) for row in kept] == [("a", 1), ("b", 1)]


@pytest.mark.parametrize(
    ("moved_book", "gains"), [(MovedBook.ROWS_OF_THE_DAYS_NAME, [1, 3]), (MovedBook.ALL_ROWS, [1, 3, 2])]
)
def test_a_moved_book_is_followed_as_declared(store, declare, moved_book, gains):
    declare(moved_book=moved_book)
    published = rows((MONDAY, "old", "a", 1), (TUESDAY, "old", "a", 2), (TUESDAY, "new", "a", 3))
    merge(store, "trial", published, "first")
    books = BookSettings.model_validate({"moves": [{"date": TUESDAY, "from": "old", "to": "new"}]})
    assert held(store.following(books, TUESDAY), "book", "gain") == [("new", gain) for gain in gains]


@pytest.mark.parametrize(
    ("taken_back", "left"),
    [
        (TakenBack.IF_BOOK_IS_GONE_THAT_DAY, [3]),
        (TakenBack.IF_BOOK_IS_GONE_ALTOGETHER, [1, 3]),
        (TakenBack.NEVER, [1, 2, 3]),
    ],
)
def test_a_book_that_never_was_is_taken_back_as_declared(store, declare, taken_back, left):
    declare(taken_back=taken_back)
    published = rows((MONDAY, "desk", "a", 1), (MONDAY, "typo", "a", 2), (TUESDAY, "desk", "a", 3))
    merge(store, "trial", published, "first")
    summary = published.select(["as_of", "book"]).to_pylist()
    merge(store, "summary", pa.Table.from_pylist(summary, TABLES["summary"].schema), "first")
    assert len(list(take_back_books(*run_on(store, restated="xx")))) == 2
    assert held(store, "gain") == [(gain,) for gain in left]


def test_verify_compares_the_declared_columns(store, declare, tmp_path):
    merge(store, "trial", rows((MONDAY, "desk", "a", 2, 4), (MONDAY, "other", "a", 1, 1)), "first")
    computed = rows((MONDAY, "desk", "a", 3, 5))

    def found():
        with rehearsal(tmp_path) as recomputed:
            merge(recomputed, "trial", computed, "second")
            comparisons = compare_tables(store, recomputed, {"trial": [computed]}, MONDAY)
        return [each for each in comparisons if each.compared]

    (comparison,) = found()
    assert [(each.text, each.size, each.is_pnl) for each in comparison.differences] == [
        ("trial.gain (desk, a): published 2, now 3", 0.5, True),
        ("trial.size (desk, a): published 4, now 5", 0.25, False),
    ]
    assert comparison.unchecked == ["1 row of trial (other)"]
    declare(verify=NotVerified(because="it is made up"))
    assert found() == []


def test_nothing_that_must_be_decided_has_a_default():
    assert [field.name for field in fields(TableSpec) if field.default is not MISSING] == ["added_fields"]


@pytest.mark.parametrize(
    ("slip", "complaint"),
    [
        ({"verify": Verified(("gian",), pnl=())}, "gian"),
        ({"overwrite": Overwrite([Replace(Days.RESTATED, columns=["gian"])], removes_on=None)}, "gian"),
        ({"dated_by": "date"}, "date"),
        ({"moved_book": MovedBook.HAS_NO_BOOK}, "HAS_NO_BOOK"),
    ],
)
def test_a_declaration_that_does_not_fit_its_columns_is_refused(slip, complaint):
    with pytest.raises(ValueError, match=complaint):
        replace(TRIAL, **slip)
