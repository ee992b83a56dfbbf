"""A book that is fed by several sources, of which one does not come."""

import pandas as pd
import pytest

from tasks.plan.arrivals import arrivals
from tasks.settings.loading import load_config
from tasks.store import Store
from tests.support.firm import as_date
from tests.support.world import TODAY, days, held, override, validated, world_firm

WEEK = days("2023-06-26")
LONGS = {"S0": 1000, "S1": 2000, "S2": 3000}
SHORT = {"S3": -3000}


def send(firm, file, rows):
    path = firm.folder / "in" / file
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False)


def fed_firm(folder, **inputs):
    inputs = {"prices": "prices.csv", "positions": "in/*/*.csv", "overrides": "overrides.csv"} | inputs
    firm = world_firm(folder, held("desk", **LONGS), inputs=inputs)
    firm.overrides = [override(TODAY, "S7", "accept")]
    return firm


def doubts(firm):
    """Each doubt on the positions, with its first and last day as places in the week."""
    inputs = validated(firm)
    monday = inputs.days.on_or_before(as_date(WEEK[0]))
    found = [each for each in inputs.findings if each.subject.part]
    return [(each.check, each.span.start - monday, min(each.span.end - monday, 4)) for each in found]


@pytest.mark.parametrize(
    ("broker", "expected"),
    [
        ([SHORT] * 5, []),
        ([SHORT] * 3, [("missing_source", 3, 4)]),
        ([SHORT, None, None, SHORT], [("missing_source", 1, 2), ("missing_source", 4, 4)]),
        ([{"S3": 1, "S4": 1, "S5": 1, "S6": 1}] * 4, [("missing_source", 4, 4)]),
        ([SHORT, {"S3": 0}], []),
        ([None, None, SHORT, SHORT, SHORT], []),
    ],
    ids=["on time", "stops", "comes back", "most of the book", "closed", "begins later"],
)
def test_a_source_is_missed_for_as_long_as_it_has_no_rows(tmp_path, broker, expected):
    firm = fed_firm(tmp_path)
    for day in WEEK:
        send(firm, f"{day}/custodian.csv", held("desk", day, **LONGS))
    for day, quantities in zip(WEEK, broker, strict=False):
        if quantities:
            send(firm, f"broker/short_{day}.csv", held("desk", day, **quantities))
    assert doubts(firm) == expected


def test_positions_may_move_to_another_source(tmp_path):
    firm = fed_firm(tmp_path)
    send(firm, "old/all.csv", held("desk", WEEK[0], S5=1000))
    for number, day in enumerate(WEEK[1:3]):
        send(firm, f"custodian/{day}.csv", held("desk", day, **LONGS))
        send(firm, f"broker/run{number}.csv", held("desk", day, **SHORT))
    send(firm, "new/all.csv", [row for day in WEEK[3:] for row in held("desk", day, **LONGS, **SHORT)])
    assert doubts(firm) == []


def test_sensitivities_are_missed_too(tmp_path):
    firm = fed_firm(tmp_path, positions="positions.csv", sensitivities="in/*/*.csv")
    for name, sent in ("note", WEEK), ("swap", WEEK[:3]):
        row = {"book": "exotics", "instrument": name, "factor": "S1", "measure": "delta"}
        send(
            firm, f"risk/{name}.csv", [row | {"date": day, "value": 1e6 + at} for at, day in enumerate(sent)]
        )
    assert doubts(firm) == [("missing_source", 3, 4)]


def test_a_scheduled_run_waits_for_it_until_it_is_confirmed(tmp_path):
    firm = fed_firm(tmp_path)
    send(firm, "custodian/all.csv", [row for day in WEEK for row in held("desk", day, **LONGS)])
    send(firm, "broker/all.csv", [row for day in WEEK[:4] for row in held("desk", day, **SHORT)])

    def come():
        inputs, config = validated(firm), load_config(firm.config_path)
        return arrivals(inputs, config, Store(config.output_folder), as_date(TODAY), give_up_on_silent=False)

    waiting = come()
    assert waiting.missing == [f"No positions for {TODAY} from one of its sources: 'desk'."]
    assert waiting.complete == as_date(WEEK[3])
    firm.overrides = [override(TODAY, "desk", "confirm")]
    assert (come().missing, doubts(firm)) == ([], [])


@pytest.mark.slow
@pytest.mark.parametrize("is_overwritten", [False, True])
def test_its_book_is_not_ok_and_an_alert_names_the_file(tmp_path, is_overwritten):
    firm = fed_firm(tmp_path)
    for day in WEEK[1:]:
        name = "latest" if is_overwritten else day
        send(firm, f"custodian/{name}.csv", held("desk", day, **LONGS))
        if day < WEEK[3]:
            send(firm, f"broker/{name}.csv", held("desk", day, **SHORT))
        firm.daily(day)
    statuses = firm.table("summary", book="desk")["status"]
    assert list(statuses[:2]) == ["ok", "ok"]
    assert list(statuses[2:].str.contains("missing_source: desk 2023-06-29")) == [True, True]
    told = firm.table("alerts", kind="suspect_data")["message"]
    assert told.str.startswith("in/broker/").any()
    # Overwriting has also taken the custodian's rows of those days away, which is told as well.
    assert is_overwritten or len(told) == 1
