from datetime import date

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.store import TABLES, rehearsal
from tasks.store.merge import ADD_ONLY, ALWAYS, REPLACE, Amendment, Permission, merge
from tasks.store.overwriting import is_filled

JANUARY, FEBRUARY = date(2024, 1, 31), date(2024, 2, 1)


@pytest.fixture
def transaction(tmp_path):
    with rehearsal(tmp_path) as staged:
        yield staged


def put(transaction, run_id, prices, permission=ADD_ONLY):
    """`prices` has the price and the close of each date and instrument."""
    names = ("date", "instrument", "price", "close")
    rows = [dict(zip(names, (*key, *cells), strict=True)) for key, cells in prices.items()]
    table = pa.Table.from_pylist(rows, TABLES["input_prices"].schema)
    return merge(transaction, "input_prices", table, run_id, permission)


def held(transaction):
    return [tuple(row.values()) for row in transaction.read("input_prices").to_pylist()]


def test_new_rows_are_filed_by_period_in_key_order_and_published_ones_are_left(transaction):
    put(transaction, "first", {(FEBRUARY, "B"): (1, 1)})
    changes = put(
        transaction, "second", {(FEBRUARY, "B"): (2, 2), (FEBRUARY, "A"): (3, 3), (JANUARY, "B"): (4, 4)}
    )
    assert held(transaction) == [
        (JANUARY, "B", 4, 4, "second"),
        (FEBRUARY, "A", 3, 3, "second"),
        (FEBRUARY, "B", 1, 1, "first"),
    ]
    assert (len(changes.added), len(changes.lost)) == (2, 0)
    assert transaction.periods("input_prices") == ["2024-01", "2024-02"]


def test_an_amendment_takes_only_its_own_rows_and_columns(transaction):
    put(transaction, "first", {(JANUARY, "A"): (None, 1), (JANUARY, "B"): (1, 1)})
    computed = {(JANUARY, "A"): (2, 2), (JANUARY, "B"): (2, 2)}
    changes = put(transaction, "second", computed, Permission([Amendment(is_filled("price"), ["price"])]))
    assert held(transaction) == [(JANUARY, "A", 2, 1, "second"), (JANUARY, "B", 1, 1, "first")]
    assert (changes.before["price"].to_pylist(), changes.after["price"].to_pylist()) == ([None], [2])


def test_the_same_figures_again_keep_the_run_that_first_wrote_them(transaction):
    put(transaction, "first", {(JANUARY, "A"): (1, None)})
    assert not len(put(transaction, "second", {(JANUARY, "A"): (1, None)}, REPLACE).written)
    assert held(transaction) == [(JANUARY, "A", 1, None, "first")]


def test_a_null_in_a_key_matches_a_null(transaction):
    put(transaction, "first", {(JANUARY, None): (1, 1), (JANUARY, "A"): (1, 1)})
    put(transaction, "second", {(JANUARY, None): (2, 2)}, REPLACE)
    assert held(transaction) == [(JANUARY, "A", 1, 1, "first"), (JANUARY, None, 2, 2, "second")]


def test_rows_are_withdrawn_only_from_the_periods_that_are_looked_at(transaction):
    def everything(published):
        return np.ones(len(published), bool)

    put(transaction, "first", {(JANUARY, "A"): (1, 1), (FEBRUARY, "A"): (1, 1), (FEBRUARY, "B"): (1, 1)})
    changes = put(transaction, "second", {(FEBRUARY, "B"): (1, 1)}, Permission([ALWAYS], everything))
    assert held(transaction) == [(JANUARY, "A", 1, 1, "first"), (FEBRUARY, "B", 1, 1, "first")]
    assert changes.removed["instrument"].to_pylist() == ["A"]
    put(transaction, "third", {}, Permission([ALWAYS], everything, {"2024-01": ""}))
    assert held(transaction) == [(FEBRUARY, "B", 1, 1, "first")]


KEYS = st.tuples(st.sampled_from([JANUARY, FEBRUARY]), st.sampled_from("ABC"))
PRICES = st.dictionaries(KEYS, st.tuples(*[st.sampled_from([None, 1.0, 2.0])] * 2))


@given(st.lists(st.tuples(PRICES, st.booleans()), max_size=4))
def test_any_sequence_of_merges_does_what_a_dictionary_would(tmp_path_factory, merges):
    expected = {}
    with rehearsal(tmp_path_factory.mktemp("output")) as transaction:
        for prices, may_replace in merges:
            put(transaction, "run", prices, REPLACE if may_replace else ADD_ONLY)
            expected = expected | prices if may_replace else prices | expected
        assert held(transaction) == [(*key, *cells, "run") for key, cells in sorted(expected.items())]
