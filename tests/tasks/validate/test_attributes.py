"""The user's own attributes reach a book's positions, and change nothing else."""

from dataclasses import replace

import pytest

from tasks.assemble import validate_and_assemble
from tasks.book_parts import PositionKind
from tasks.ingest import read_inputs
from tasks.inputs import INSTRUMENTS
from tasks.settings.loading import load_config
from tests.support.desks import FIRST, TODAY, bond, desks
from tests.support.firm import assert_same_figures, holding

# Made-up traders, by the row of the positions file.
TRADERS = {2: "trader 1", 4: "trader 2", 5: "trader 3"}


def with_attributes(tables):
    """The tables, as a reader that kept further columns would give them."""

    def with_traders(batch):
        rows = batch.rows()
        rows = rows.assign(trader=rows["row"].map(TRADERS).astype("category"))
        return replace(batch, key=batch.key[::-1], rows=lambda: rows, attributes=("trader",))

    listed = tables.of(INSTRUMENTS)
    rows = listed.rows.assign(sector=["government", "index"], trader=[None, "house"])
    return replace(
        tables,
        positions=replace(tables.positions, batches=list(map(with_traders, tables.positions.batches))),
        others={**tables.others, INSTRUMENTS: replace(listed, rows=rows, attributes=("sector", "trader"))},
    )


@pytest.fixture
def firm(tmp_path):
    books = {"firm/equities": [("SPX", 10), ("NASDAQ", 20)], "firm/rates": [(bond("T"), 1e6)]}
    firm = desks(tmp_path, books, risk={"model": "hs", "window": 250})
    firm.instruments.append({"instrument": "NASDAQ"})
    firm.positions.append(holding(TODAY, "firm/equities", "NASDAQ", 30))
    return firm


def test_a_position_has_the_attributes_of_its_row_and_of_its_instrument(firm):
    # A typo gives the desk a rejected snapshot between its two.
    firm.positions.append(holding("2017-02-01", "firm/equitise", "SPX", 10))
    config = load_config(firm.save())
    inputs = validate_and_assemble(config, with_attributes(read_inputs(config)))

    assert len(inputs.books["firm/equities"].own.days) == 3

    def attributes_on(date):
        positions = inputs.books["firm"].positions(inputs.days.on_or_before(date))
        assert {each.part.kind for each in positions} == {PositionKind.HELD}
        return {(each.part.origin, each.instrument, each.quantity): each.attributes for each in positions}

    treasury = {("firm/rates", "T", 1e6): {"sector": "government", "trader": "trader 2"}}
    assert attributes_on(FIRST) == treasury | {
        ("firm/equities", "SPX", 10): {"trader": "trader 1"},
        ("firm/equities", "NASDAQ", 20): {"sector": "index", "trader": "house"},
    }
    assert attributes_on(TODAY) == treasury | {
        ("firm/equities", "NASDAQ", 30): {"sector": "index", "trader": "trader 3"}
    }


def test_without_attributes_none_are_stored(firm):
    config = load_config(firm.save())
    inputs = validate_and_assemble(config, read_inputs(config))
    book = inputs.books["firm"]
    assert [part.attributes for part in book.parts.values()] == [None, None]
    assert [each.attributes for each in book.positions(inputs.days.on_or_before(FIRST))] == [{}] * 3


@pytest.mark.slow
def test_attributes_move_no_figure_and_revise_no_input(firm, monkeypatch):
    firm.daily(TODAY)
    plain = firm.figures()
    monkeypatch.setattr("tasks.ingest.task.read_inputs", lambda *given: with_attributes(read_inputs(*given)))
    firm.daily(TODAY, reason="with attributes")
    assert_same_figures(firm.figures(), plain)
    assert firm.table("input_changes").empty
    assert firm.table("runs")["input_hashes"].nunique() == 1
