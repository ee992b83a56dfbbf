"""Each evening's sensitivities are set against the book's earlier ones."""

import pytest

from tasks.assemble import validate_and_assemble
from tasks.ingest.input_tables import read_inputs
from tasks.settings.loading import load_config
from tests.support.firm import Firm, market

DAYS = [str(day) for day in market("2006-06-01", "2006-06-09").index.date]
CHANGING = [1.0, 1.1, 0.9, 1.2, 1.05]


def doubts(folder, sizes, confirmed=None):
    """The check and the day of each finding, where three deltas are so many millions, day by day."""
    firm = Firm(folder, prices=market("2005", DAYS[len(sizes) - 1]))
    firm.sensitivities = [
        {"date": day, "book": "exotics", "instrument": "note", "factor": factor, "measure": "delta"}
        | {"value": 1e6 * size}
        for day, size in zip(DAYS, sizes, strict=False)
        for factor in ("SP500", "NASDAQ", "WTI")
    ]
    if confirmed:
        firm.overrides = [
            {"date": confirmed, "instrument": "exotics", "action": "confirm", "reason": "Right"}
        ]
    config = load_config(firm.save())
    findings = validate_and_assemble(config, read_inputs(config)).findings
    return [(each.check, str(each.date)) for each in findings if each.subject.part]


@pytest.mark.parametrize("size", [100, -100, 0.01])
def test_a_slip_is_found_and_its_mending_is_none(tmp_path, size):
    assert doubts(tmp_path, [*CHANGING, size, 1.0]) == [("position_jump", DAYS[5])]


def test_a_repeat_is_found_for_as_long_as_it_lasts(tmp_path):
    assert doubts(tmp_path, [*CHANGING, 1.05, 1.05]) == [("stale_sensitivities", day) for day in DAYS[5:]]


@pytest.mark.parametrize("size", [100, 1.05])
def test_a_confirmation_lifts_the_doubt(tmp_path, size):
    assert doubts(tmp_path, [*CHANGING, size], confirmed=DAYS[5]) == []


@pytest.mark.parametrize(
    "sizes",
    [[*CHANGING, -8], [*CHANGING, 0], [1, -0.2, 0.6, -1.5, 0.1, 0.001], [0, 0, 0, 0, 0, 1], [1] * 6],
    ids=["reversed", "closed", "hedged", "opened", "constant"],
)
def test_sound_sensitivities_raise_no_doubt(tmp_path, sizes):
    assert doubts(tmp_path, sizes) == []
