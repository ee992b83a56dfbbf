"""The quick part of the hunt for silent faults. `python -m benchmarks.hunt` is the whole."""

from dataclasses import replace
from datetime import date
from unittest import mock

import pytest

from tasks.inputs import INPUTS, INSTRUMENTS
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES
from tests.support.hunt import firm
from tests.support.hunt.breaks import sample
from tests.support.hunt.catalogue import KINDS, every_break
from tests.support.hunt.record import FIGURE_TABLES, Change
from tests.support.hunt.trial import Hunt, Outcome
from tests.support.hunt.unnoticeable import UNNOTICEABLE, excuse_for

# Each takes a slower model or setting than the firm has.
NOT_FILLED = {"factor_fits", "intervals"}
QUICK = [
    sample([each for each in every_break().values() if each.kind == kind], count=1, seed=0)[0]
    for kind in KINDS
]


@pytest.fixture(scope="module")
def hunt(tmp_path_factory):
    return Hunt(tmp_path_factory.mktemp("hunt"))


def test_the_firm_has_every_kind_of_input_with_each_of_its_columns():
    for kind in INPUTS.values():
        own = [source for source in firm.sources().values() if source.kind is kind]
        assert own, f"Give the firm a source of {kind.name}."
        lacking = set(kind.schema.names).difference(*(source.rows for source in own))
        # Most terms are for instruments of some special sort.
        assert not lacking or kind is INSTRUMENTS, f"Give the firm's {kind.name} the columns {lacking}."


def test_the_firm_holds_every_type_of_contract():
    listed = {name for name, declared in CONTRACT_TYPES.items() if declared.can_be_listed}
    assert listed <= set(firm.sources()["terms"].rows["type"])


def test_there_are_over_two_thousand_breaks_and_each_kind_has_some():
    breaks = every_break().values()
    assert len(breaks) > 2000 and {each.kind for each in breaks} == set(KINDS)


@pytest.mark.slow
def test_unbroken_the_firm_fills_the_tables_and_nothing_is_flagged(hunt):
    _, record = hunt.unbroken((firm.TONIGHT, firm.NEXT_WEEK))
    assert {name for name in FIGURE_TABLES if not record.rows[name]} == NOT_FILLED
    assert max(record.rows["summary"])[0] == date.fromisoformat(firm.NEXT_WEEK)
    statuses = {row.get("status", "ok") for rows in record.rows.values() for row in rows.values()}
    assert statuses <= {"ok", "first_day"} and not record.alerts and not record.findings


@pytest.mark.slow
@pytest.mark.parametrize("made", QUICK, ids=lambda made: made.name)
def test_a_break_is_not_silent(hunt, made):
    result = hunt.make(made)
    assert result.outcome is not Outcome.SILENT, str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "headline"),
    [
        ("scaled:closes:close:2025-09-19,ALDER:x100", "changed its unit"),
        ("column_lost:pnl:fees", "inputs are missing"),
        ("scaled:limits:limit:all:x100", "has changed since it was used"),
        ("sign_turned:pnl:commissions:all:x-1", "has changed since it was used"),
        ("cut_short:closes:first_2_rows", "has changed since it was used"),
        ("stalled:bills:repeats_tonight", "stopped moving"),
    ],
)
def test_a_break_is_noticed_with_one_alert(hunt, name, headline):
    result = hunt.make(every_break()[name])
    assert result.outcome is Outcome.NOTICED, str(result)
    (title,) = result.alerts
    assert headline in title


@pytest.mark.slow
@pytest.mark.parametrize("name", ["emptied:yields:no_rows", "lost:overrides:all_of_ALDER"])
def test_what_comes_back_after_an_absence_of_two_days_is_no_revision(hunt, name):
    made = replace(every_break()[name], broken_on=(firm.TOMORROW,), mended_on=(firm.DAYS[-6],))
    absent, back = hunt.records(made.evenings, made.deliveries)
    assert "input_gone" in {check for *_, check in absent.findings}
    assert "revision" not in {check for *_, check in back.findings}


@pytest.mark.slow
@pytest.mark.parametrize(
    "guard", ["tasks.audit.task.unexpected", "tasks.alerts.task.compose_alerts"], ids=["flag", "alert"]
)
def test_the_hunt_sees_a_figure_that_lacks_its_flag_or_its_alert(hunt, guard):
    made = every_break()["scaled:terms:multiplier:OIL:x100"]
    hunt.unbroken(made.evenings)
    with mock.patch(guard, return_value=[]):
        result = hunt.make(made)
    assert result.outcome is Outcome.SILENT and "firm/macro" in {change.book for change in result.unnoticed}


@pytest.mark.slow
@pytest.mark.parametrize("entry", UNNOTICEABLE, ids=lambda entry: entry.name)
def test_what_cannot_be_noticed_excuses_no_other_book_and_no_published_day(hunt, entry):
    made = every_break()[entry.example]
    (sound,) = hunt.unbroken((firm.TONIGHT,))
    own = Change("summary", date.fromisoformat(entry.first_day), "firm", "", is_flagged=False)
    assert excuse_for(made, [own], sound) is entry
    assert not excuse_for(made, [own, replace(own, book="firm/shares")], sound)
    assert not excuse_for(made, [own, replace(own, day=date.fromisoformat(firm.YESTERDAY))], sound)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cut_short:quotes:last_3_rows", "cut_short:quotes:first_6_rows"])
def test_a_contracts_published_prices_are_missed_at_either_end(hunt, name):
    assert hunt.make(every_break()[name]).outcome is Outcome.NOTICED
