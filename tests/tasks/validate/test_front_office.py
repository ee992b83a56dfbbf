"""The checks on the front office's P&L, on made-up rows."""

import numpy as np

from tests.support.world import held, validated, world_firm

ROWS = [
    ("2023-06-01", "desk", 10),
    ("2023-06-01", "desk", 10),
    ("2023-06-02", "desk", 20),
    ("2023-06-02", "desk", 21),
    ("2023-06-03", "desk", 30),
    ("2023-06-04", "desk", 0),
    ("2023-06-05", "desk", "much"),
    ("2023-06-07", "dsek", 1),
    ("2023-06-06", "dsek", 1),
    ("2023-06-06", " desk/", 60),
]


def test_each_bad_row_is_told_once_and_a_rejected_day_has_not_come(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=100))
    firm.pnl = [dict(zip(("date", "book", "reported"), row, strict=True)) for row in ROWS]
    inputs = validated(firm)

    found = [
        (each.check, each.message) for each in inputs.findings if each.message.startswith("pnl.csv, row")
    ]
    assert [(check, message.removeprefix("pnl.csv, ").split(". ")[0]) for check, message in found] == [
        ("invalid_pnl", "row 5: it disagrees with row 4 about desk on 2023-06-02"),
        ("invalid_pnl", "row 8: 'much' in column 'reported' is not a number"),
        ("duplicate", "row 3: it repeats row 2, and counts once."),
        ("closed_day", "row 6: 2023-06-03 is no business day, so this P&L is added to that of 2023-06-05"),
        ("unknown_book", "row 10: the book 'dsek' has no positions by 2023-06-06"),
    ]
    reported = inputs.front_office["desk"].amounts[:, 0]
    has_come = np.flatnonzero(np.isfinite(reported))
    assert {str(inputs.days.date(day)): reported[day] for day in has_come} == {
        "2023-06-01": 10,
        "2023-06-06": 60,
    }
