"""A made-up kind of input is read, checked, kept and watched for revisions, from its declaration alone."""

import json
from dataclasses import replace

import pytest
from pydantic import create_model

from tasks.errors import ConfigError
from tasks.ingest import Source
from tasks.ingest.recognition import input_of
from tasks.inputs import INPUTS, InputKind
from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import Checks, Kept, OpenToSuites, Reach, Touches, named_by
from tasks.inputs.expectations import positive, readable, unique
from tasks.quality.checks import CHECKS, Alerts, Check, Effect, NoAlert, Told
from tasks.quality.checks.declaration import WITHHOLDS, Declaration
from tasks.quality.subjects import SubjectKind
from tasks.settings import loading
from tasks.settings.config import Config
from tasks.settings.inputs import settings_for
from tasks.store import TABLES
from tasks.store.tables.inputs import table_keeping
from tests.support.world import held, validated, world_firm

_ANY_CHECK = {"finds": "A bad row.", "remedy": "Correct it.", "is_event": False, "is_adjustable": False}


class TrialCheck(Check):
    """Trials."""

    INVALID_NAV = Declaration(
        name="invalid_nav",
        severity="critical",
        touches=(SubjectKind.BOOK, SubjectKind.SOURCE),
        effect=Effect.NONE,
        alert=Alerts("a NAV cannot be used", Told.UNTIL_MENDED),
        **_ANY_CHECK,
    )
    ODD_NAV = replace(INVALID_NAV, name="odd_nav", severity="warning", alert=NoAlert("It is a trial."))
    INVALID_RATING = Declaration(
        name="invalid_rating",
        severity="critical",
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=WITHHOLDS,
        **_ANY_CHECK,
    )


NAV = InputKind(
    name="nav",
    meaning="Each fund's net asset value.",
    guide="inputs.md",
    is_required=False,
    schema=Schema(
        columns=(
            required("date", Holds.DATE, "The day."),
            required("book", Holds.NAME, "The fund."),
            required("nav", Holds.MONEY, "Its value."),
            optional("cash", Holds.SHARE, "The part that is cash."),
        ),
        may_be_empty=True,
        may_be_typed=True,
    ),
    recognised_by=lambda header: header.names("book") and header.names("nav"),
    checks=Checks(
        suite=(
            readable(TrialCheck.INVALID_NAV),
            positive(TrialCheck.ODD_NAV, "cash").else_say("the fund is overdrawn. Check it"),
            positive(TrialCheck.INVALID_NAV, "nav").else_say("the value is {nav:g}. Make it positive"),
            unique(TrialCheck.INVALID_NAV, "date", "book").else_say("{book} has two values. Keep one"),
        ),
        touches=Touches.NO_FIGURE,
        has_own_stage=False,
    ),
    user_suites=OpenToSuites(known_by=("nav",)),
    kept=Kept(
        table="input_nav",
        meaning="The values as last used.",
        key=("date", "book"),
        cells=named_by(),
        filed_by="Y",
        noun="value",
        reach=Reach.UNTIL_NEXT_SNAPSHOT,
        may_come_late=False,
    ),
)
RATINGS = replace(
    NAV,
    name="ratings",
    schema=replace(
        NAV.schema,
        columns=(
            NAV.schema["date"],
            required("instrument", Holds.NAME, "What is rated."),
            required("grade", Holds.NUMBER, "Its grade."),
        ),
    ),
    recognised_by=lambda header: header.names("grade"),
    checks=Checks(
        suite=(
            readable(TrialCheck.INVALID_RATING),
            positive(TrialCheck.INVALID_RATING, "grade").else_say("the grade is not positive"),
        ),
        touches=Touches.HOLDERS,
        has_own_stage=False,
    ),
    user_suites=None,
    kept=replace(NAV.kept, table="input_ratings", key=("date", "instrument"), noun="rating"),
)


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    """What a start of the program derives from `INPUTS`, derived again with the trials among them."""
    for kind in (NAV, RATINGS):
        monkeypatch.setitem(INPUTS, kind.name, kind)
        monkeypatch.setitem(TABLES, kind.kept.table, table_keeping(kind))
    for check in TrialCheck:
        monkeypatch.setitem(CHECKS, str(check), check)
    config = create_model("Config", __base__=Config, inputs=(settings_for(INPUTS.values()), ...))
    monkeypatch.setattr(loading, "Config", config)


def firm_with(folder, name, text, **settings):
    (folder / f"{name}.csv").write_text(text)
    inputs = {"prices": "prices.csv", "positions": "positions.csv", name: f"{name}.csv"}
    return world_firm(folder, held("fund", S0=100) + held("other", S1=100), inputs=inputs, **settings)


def test_it_is_read_and_checked_and_a_later_step_gets_the_rows_that_passed(tmp_path):
    rows = [
        "Datum,Portfolio,NAV,Cash",
        '2023-06-10, fund/ ,"1,200.50",5%',
        "2023-06-01,fund,1000,-1%",
        "2023-06-02,fund,-5,-1%",
        "2023-06-05,fund,lots,",
        "2023-06-06,fund,7,",
        "2023-06-06,fund,8,",
        "2023-06-07,fond,9,",
    ]
    inputs = validated(firm_with(tmp_path, "nav", "\n".join(rows) + "\n"))

    passed = inputs.plain[NAV]
    assert passed.rows[["book", "nav", "cash"]].fillna({"cash": 0}).to_numpy().tolist() == [
        ["fund", 1000, -0.01],
        ["fond", 9, 0],
        ["fund", 1200.5, 0.05],
    ]
    # The 10th is a Saturday.
    assert str(inputs.days.date(passed.rows["day"].iloc[-1])) == "2023-06-12"
    assert len(passed.known_on(passed.rows["day"].iloc[-1] - 1)) == 2
    assert [(each.check, each.message) for each in inputs.findings if "nav.csv, row" in each.message] == [
        ("odd_nav", "nav.csv, row 3: the fund is overdrawn. Check it."),
        ("invalid_nav", "nav.csv, row 4: the value is -5. Make it positive."),
        (
            "invalid_nav",
            "nav.csv, row 5: 'lots' in column 'NAV' is not a number. "
            "Write it like 1234.5, or leave it empty.",
        ),
        ("invalid_nav", "nav.csv, row 6: fund has two values. Keep one."),
        ("invalid_nav", "nav.csv, row 7: fund has two values. Keep one."),
        (
            "unknown_book",
            "nav.csv, row 8: there is no book 'fond', so its rows do nothing. Did you mean 'fund'?",
        ),
    ]
    assert "nav.csv" in inputs.files.digests
    assert input_of(Source(path="nav.csv"), tmp_path) is NAV


def test_a_users_suite_finds_it_by_its_column_and_can_reject_a_row(tmp_path):
    expectation = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "nav", "max_value": 50}}
    (tmp_path / "mine.json").write_text(json.dumps({"name": "mine", "expectations": [expectation]}))
    text = "date,book,nav\n2023-06-01,fund,40\n2023-06-02,fund,60\n"
    inputs = validated(firm_with(tmp_path, "nav", text, quality={"suites": ["mine.json"]}))

    assert inputs.plain[NAV].rows["nav"].tolist() == [40]
    (finding,) = (each for each in inputs.findings if each.check == "expectation")
    assert finding.book == "fund" and finding.message.startswith(
        "nav.csv, row 3: fund on 2023-06-02 has nav 60"
    )


@pytest.mark.slow
def test_it_is_kept_and_a_revision_is_told_with_the_days_that_it_touches(tmp_path):
    text = "date,book,nav\n2023-06-20,fund,{}\n2023-06-23,fund,1100\n".format
    firm = firm_with(tmp_path, "nav", text(1000))
    firm.backfill("2023-06-19", "2023-06-27")
    assert [json.loads(each) for each in firm.table("input_nav")["content"]] == [
        [{"nav": 1000, "cash": None}],
        [{"nav": 1100, "cash": None}],
    ]
    assert firm.table("data_quality", check="revision").empty

    (tmp_path / "nav.csv").write_text(text(1050))
    firm.daily("2023-06-28")
    revision = firm.row("data_quality", check="revision")
    assert revision["message"].startswith(
        "The value of fund on 2023-06-20 was revised: nav from 1000 to 1050."
    )
    assert (str(revision["since"]), str(revision["until"])) == ("2023-06-20", "2023-06-22")
    assert json.loads(firm.row("input_changes", input="input_nav")["content"])[0]["nav"] == 1000


@pytest.mark.slow
def test_a_bad_row_withholds_the_books_that_hold_its_instrument_if_that_is_declared(tmp_path):
    firm = firm_with(tmp_path, "ratings", "date,instrument,grade\n2023-06-20,S0,0\n2023-06-20,S1,3\n")
    firm.daily("2023-06-21")
    assert (
        firm.row("summary", book="fund")["status"]
        == "withheld: ratings.csv, row 2: the grade is not positive."
    )
    assert firm.table("summary").set_index("book")["var"].isna().to_dict() == {"fund": True, "other": False}


def test_a_misspelt_key_is_told_the_declared_one(tmp_path):
    with pytest.raises(ConfigError, match="Did you mean 'ratings'"):
        validated(firm_with(tmp_path, "rating", ""))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"touches": Touches.ITS_BOOK}, "cannot touch its book"),
        ({"touches": Touches.HOLDERS}, "must require the column instrument"),
        ({"suite": NAV.checks.suite[1:]}, "readable"),
        ({"suite": (*NAV.checks.suite, positive(TrialCheck.INVALID_NAV, "cash"))}, "else_say"),
        ({"suite": RATINGS.checks.suite}, "invalid_rating must have the effect NONE"),
    ],
)
def test_a_declaration_that_the_general_checks_could_not_honour_is_refused(change, complaint):
    with pytest.raises(ValueError, match=complaint):
        replace(NAV, checks=replace(NAV.checks, **change))


def test_no_two_inputs_claim_one_column_for_the_users_suites():
    claimed = [name for kind in INPUTS.values() if kind.user_suites for name in kind.user_suites.known_by]
    assert len(claimed) == len(set(claimed))
