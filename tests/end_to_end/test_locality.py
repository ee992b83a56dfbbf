"""No row changes a book that does not depend on it, and no row changes an earlier day.

Seeded rows are added to each kind of input. They are drawn from its declared columns, and many make no sense:
any series may stand where any other should. A new input or column fails here until it has cells to draw.
"""

from random import Random

import pandas as pd
import pytest

from tasks.inputs import INPUTS, INSTRUMENTS, PRICES
from tasks.inputs.columns import Holds
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.catalogue import LISTED_TYPES
from tests.support.desks import FIRST, TODAY, bond, desks, forward, option
from tests.support.firm import as_date, holding
from tests.support.flat_book import EVE

pytestmark = pytest.mark.slow

SEEDS = range(2)
ROWS = 8
WATCHED = {
    "firm/shares": [("NASDAQ", 100), ("young", 100)],
    "firm/rates": [(bond("corporate", spread="BBB"), 1e6), (forward("forward"), 1e5)],
    "firm/options": [(option("put"), -100)],
    "firm/unlisted": [("plain", 100)],
}
SHARED_SERIES = ["NASDAQ", "young", "plain", "WTI", "SPX", "VIX", "BBB", "UST 10Y", "EURUSD"]
# Only the other desks depend on these, and each has rows of its own, so that one bad row hides no other.
OWN_SERIES = [f"own {number}" for number in range(ROWS)]
OTHER_DESKS = [f"elsewhere/{name}" for name in ("ant", "bee", "cat", "dog", "eel", "fox", "gnu", "hen")]
CELLS = {
    "action": ["accept", "replace", "split", "drop"],
    "calendar": [None, "XLON"],
    "currency": [None, None, None, "EUR"],
    "curve": ["UST"],
    "day_count": ["30/360"],
    "factor": SHARED_SERIES,
    "limit": [1.0, -1.0],
    "liquidity_horizon": [None, 120],
    "maturity": ["2018-06-15"],
    "measure": ["vega", "vega", "dv01", "dv01", "delta", "gamma", "var"],
    "proxy": [None, None, "SPX"],
    "quoted_as": [None, "price", "rate", "volatility"],
    "reason": ["Made up"],
    "returns": [None, "absolute"],
    "risk_class": [None, "commodity", "credit"],
    "shift": [None],
    "start": ["2016-12-20"],
    "type": ["bond", "option", "bond", "option", *LISTED_TYPES],
    "warning": [None],
}
AMOUNTS = [0.5, 3.0, 70.0]
LED = {"shocks": {"equity": "-20%"}, "others": "regression"}


def sound_firm(folder, **scenarios):
    """A firm with every kind of input."""
    others = {book: [(name, 100)] for book, name in zip(OTHER_DESKS, OWN_SERIES, strict=True)}
    firm = desks(
        folder,
        WATCHED | others,
        risk={"model": "hs", "window": 250},
        capital={"regimes": ["frtb"]},
        scenarios={
            "crash": {"shocks": {"equity": "-20%", "volatility": "+10", "credit": "+50bp"}},
            "led": LED | {"regressors": ["SPX"]},
        }
        | scenarios,
    )
    wide = firm.prices.assign(**dict.fromkeys([*OWN_SERIES, "plain"], firm.prices["SPX"] / 40))
    wide["own vol"], wide["own spread"] = wide["EURVOL"], wide["BBB"]
    wide["young"] = wide["NASDAQ"]["2016-09":] / 100
    long = (
        wide[:TODAY].rename_axis("date").reset_index().melt("date", var_name="instrument", value_name="price")
    )
    firm.prices = long.dropna().assign(date=long["date"].dt.strftime("%Y-%m-%d"))
    firm.instruments += [
        {"instrument": name, "currency": "USD", "proxy": "WTI" if name == "young" else None}
        for name in ("NASDAQ", "SPX", "young", "WTI", *OWN_SERIES)
    ]
    firm.pnl = [{"date": EVE, "book": "firm/shares", "reported": -900}]
    firm.limits = [{"date": FIRST, "book": "firm", "measure": "var", "limit": 50_000}]
    firm.overrides = [{"date": FIRST, "instrument": "SPX", "action": "accept", "reason": "Made up"}]
    vega = {"book": "firm/notes", "instrument": "note", "factor": "VIX", "measure": "vega", "value": -40}
    firm.sensitivities = [vega | {"date": day} for day in (EVE, TODAY)]
    return firm


def drawn_row(kind, chance, **given):
    row = {}
    for column in kind.schema.columns:
        if column.name in given:
            row[column.name] = given[column.name]
        elif column.holds in (Holds.NUMBER, Holds.MONEY) and column.name not in CELLS:
            row[column.name] = chance.choice(AMOUNTS)
        else:
            row[column.name] = chance.choice(CELLS[column.name])
    return row


def drawn_instrument(name, chance):
    row = drawn_row(INSTRUMENTS, chance, instrument=name)
    for term in LISTED_TYPES[row["type"]].terms:
        declared = CONTRACT_TERMS[term]
        cells = SHARED_SERIES if declared.form == "series" else declared.choices or CELLS.get(term, AMOUNTS)
        row |= {term: chance.choice(cells), "proxy": None}
    return row


def add_rows(firm, kind, chance, days, books, series):
    """Rows that are dated on any of these days, of these books, and about these series."""
    for number in range(ROWS):
        day = chance.choice(days)
        book = books[number % len(books)]
        if kind is INSTRUMENTS:
            # Terms have no date. They enter a book when it first holds the instrument, and some never do.
            firm.instruments.append(drawn_instrument(f"new {number}", chance))
            firm.positions += [holding(day, book, f"new {number}", 100)] * (number % 4 > 0)
            continue
        has_book = "book" in kind.schema.names
        name = chance.choice(SHARED_SERIES if has_book else series)
        row = drawn_row(kind, chance, date=day, book=book, instrument=name)
        if kind is PRICES:
            others = firm.prices[(firm.prices["date"] != day) | (firm.prices["instrument"] != name)]
            firm.prices = pd.concat([others, pd.DataFrame([row])[list(others)]])
        else:
            getattr(firm, kind.name).append(row | ({"value": None} if "quantity" in row else {}))


def figures(firm):
    firm.backfill(EVE, TODAY)
    return {name: rows for name, rows in firm.figures().items() if {"as_of", "book"} <= set(rows)}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    tables = figures(sound_firm(tmp_path_factory.mktemp("sound")))
    assert tables["summary"]["var"].notna().all()
    return tables


def assert_changed_only_outside(sound, changed, is_watched):
    for name, rows in sound.items():
        before, after = (each[is_watched(each)].reset_index(drop=True) for each in (rows, changed[name]))
        # A null in a row that is not watched changes the type of its whole column.
        pd.testing.assert_frame_equal(before, after, check_dtype=False, check_exact=True, obj=name)
    assert not all(rows.equals(changed[name]) for name, rows in sound.items()), "the rows reached no figure"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", INPUTS)
def test_no_row_changes_a_book_that_does_not_depend_on_it(tmp_path, sound, kind, seed):
    firm = sound_firm(tmp_path)
    add_rows(firm, INPUTS[kind], Random(f"{kind} {seed}"), [EVE, TODAY], OTHER_DESKS, OWN_SERIES)
    assert_changed_only_outside(
        sound, figures(firm), lambda rows: rows["book"].str.startswith("firm", na=False)
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", INPUTS)
def test_no_row_changes_an_earlier_day(tmp_path, sound, kind, seed):
    firm = sound_firm(tmp_path)
    books = [*WATCHED, "firm/notes", *OTHER_DESKS]
    add_rows(firm, INPUTS[kind], Random(f"later {kind} {seed}"), [TODAY], books, SHARED_SERIES)
    assert_changed_only_outside(sound, figures(firm), lambda rows: rows["as_of"] < as_date(TODAY))


def with_what_can_be_borrowed(folder):
    """The firm, with figures that may take a term, a class or a regressor from other books' rows."""
    firm = sound_firm(folder, unnamed=LED)
    risk = {"book": "firm/greeks", "instrument": "note", "value": 40}
    firm.sensitivities += [
        risk | {"date": day, "factor": factor, "measure": measure}
        for day in (EVE, TODAY)
        for factor, measure in (("own vol", "vega"), ("own spread", "dv01"))
    ]
    return firm


def holding_elsewhere(name, **cells):
    return lambda firm: firm.positions.append(holding(TODAY, "elsewhere/new", name, 5) | cells)


def listing(row):
    return lambda firm: firm.instruments.insert(0, row)


# Each row, and the flag on the figures that it moves, if it may move any.
LENT = {
    "a multiplier": (holding_elsewhere("plain", multiplier=3), "borrowed_term"),
    "a currency": (holding_elsewhere("plain", currency="EUR"), "borrowed_term"),
    "a contradiction": (holding_elsewhere("NASDAQ", currency="EUR"), None),
    "another share": (holding_elsewhere("EURVOL"), "firm_wide_regressor"),
    "a volatility": (
        listing(option("x", strike=1, underlying="EURUSD", volatility="own vol")),
        "assumed_risk",
    ),
    "a spread": (listing(bond("x", spread="own spread")), "assumed_risk"),
    "a foreign share": (listing({"instrument": "x", "currency": "EUR"}), None),
}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return figures(with_what_can_be_borrowed(tmp_path_factory.mktemp("alone")))


@pytest.mark.parametrize("case", LENT)
def test_a_figure_that_another_books_row_moves_is_flagged_for_that(tmp_path, alone, case):
    firm = with_what_can_be_borrowed(tmp_path)
    add_row, flag = LENT[case]
    add_row(firm)
    changed = figures(firm)
    statuses = []
    for table, figure in (("summary", "var"), ("scenarios", "pnl"), ("stress", "imcc")):
        before, after = (
            each[table][each[table]["book"].str.startswith("firm")].reset_index(drop=True)
            for each in (alone, changed)
        )
        statuses += list(
            after["status"][(before[figure] != after[figure]) | (before["status"] != after["status"])]
        )
    assert bool(statuses) == bool(flag) and all(flag in status for status in statuses)
