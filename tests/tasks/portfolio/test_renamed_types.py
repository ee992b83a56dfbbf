"""A type's declaration is all that counts: a copy of it under another name gives the same tables."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES, LISTED_TYPES, TYPES
from tests.support.desks import TODAY
from tests.support.every_type import COPY, QUOTES, every_type, holdings_by_type

_DECLARATION = """\
from dataclasses import replace
from tasks.portfolio.instrument_types.{name} import {constant} as ORIGINAL

COPY = replace(ORIGINAL, name="{name}{suffix}", order=ORIGINAL.order + 1000)
"""


@pytest.fixture(scope="module")
def firms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("types")
    (folder / "declarations").mkdir()
    for name in TYPES:
        text = _DECLARATION.format(name=name, constant=name.upper(), suffix=COPY)
        (folder / "declarations" / f"{name}{COPY}.py").write_text(text)
    command = [sys.executable, "-m", "tests.support.every_type", str(folder)]
    result = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return every_type(folder / "originals"), every_type(folder / "copies", COPY)


def test_the_firm_holds_every_type_and_quotes_each_that_can_be():
    held = holdings_by_type()
    assert held.keys() == LISTED_TYPES.keys()
    assert TYPES.keys() - LISTED_TYPES.keys() == {"sensitivity"}
    quoted = {name for name, rows in held.items() if any(terms["instrument"] in QUOTES for terms, _ in rows)}
    assert quoted == {name for name, declared in CONTRACT_TYPES.items() if declared.quoting}


@pytest.mark.slow
def test_copies_of_the_types_give_the_originals_tables(firms):
    originals, copies = (firm.figures() for firm in firms)
    assert copies["input_terms"]["content"].str.contains(COPY).any()
    for name, table in copies.items():
        renamed = table.replace(COPY, "", regex=True)
        pd.testing.assert_frame_equal(renamed, originals[name], check_exact=True, obj=name)


@pytest.mark.slow
def test_the_copies_are_valued_quoted_and_doubted(firms):
    _, copies = firms
    assert copies.table("summary", as_of=TODAY)["var"].gt(0).all()
    assert copies.table("scenarios", as_of=TODAY)["pnl"].notna().all()
    prices = copies.table("valuations", as_of=TODAY, book="firm").set_index("instrument")["price"]
    assert prices[list(QUOTES)].tolist() == pytest.approx([last for _, last in QUOTES.values()])
    found = copies.table("data_quality")
    assert set(zip(found["check"], found["instrument"], strict=True)) >= {
        ("assumed_multiplier", "WTI"),
        ("unmodelled_spread", "quoted bond"),
        ("doubtful_unit", "strike in cents"),
        ("doubtful_unit", "strike in hundreds"),
    }
