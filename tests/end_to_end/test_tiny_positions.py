"""A position worth a millionth of a book moves none of its figures by 1%, whatever it is a position in."""

import numpy as np
import pandas as pd
import pytest

from tasks.inputs.sensitivities import MEASURES
from tasks.portfolio.instrument_types.catalogue import TYPES
from tasks.store import TABLES
from tests.support.desks import FIRST, bond, desks, forward, option, swap

pytestmark = pytest.mark.slow

# Of each book, roughly.
GROSS = 1e7
SETTINGS = {
    "risk": {"window": 500, "paths": 2000},
    "capital": {"regimes": ["basel2.5", "frtb"]},
    "intervals": {"replicates": 19},
    "scenarios": {"brexit": {}, "worst_day": {}, "worst_10_days": {}, "fall": {"shocks": {"equity": "-20%"}}},
}
# Made-up series: the real one that each follows, and how many days of it there are before the books open.
YOUNG = {"YOUNG": ("NASDAQ", 300), "NEW": ("NASDAQ", 3), "YOUNG VOL": ("VIX", 300), "NEW VOL": ("VIX", 40)}


def linear(name, type_, **more):
    return {"instrument": name, "type": type_, **more}


# Terms, and roughly the exposure of a quantity of 1.
TINY = {
    "cash": (linear("EUR", "cash"), 1),
    "share": (linear("FOREIGN", "share", currency="EUR"), 50),
    "young share": (linear("YOUNG", "share"), 5000),
    "new share": (linear("NEW", "share"), 5000),
    "future": (linear("OIL", "future"), 50),
    "future in points": (linear("OIL POINTS", "future", returns="absolute"), 50),
    "balance": (linear("deposit", "balance", currency="EUR"), 1),
    "bond": (bond("tiny bond", "2024-06-30", 4.0, spread="BBB"), 1),
    "swap": (swap("tiny swap"), 1),
    "forward": (forward("tiny forward", "2018-09-14"), 1),
    "option": (option("tiny put", "2018-06-15"), 2300),
    "option on a young volatility": (option("tiny young put", "2018-06-15", volatility="YOUNG VOL"), 2300),
    "option on a new volatility": (option("tiny new put", "2018-06-15", volatility="NEW VOL"), 2300),
}
# Rows of factor, shift and value, for an exposure of about 1.
TINY_SENSITIVITIES = {
    "delta": [("SPX", None, 1)],
    "dv01": [("UST 10Y", None, 1e-3)],
    "gamma": [("SPX", None, 0.1)],
    "vega": [("VIX", None, 2e-3)],
    "ladder": [("SPX", -0.1, -0.15), ("SPX", 0.1, 0.05)],
}
# The estimates of a fit are no figures: many sets of them give the same VaR.
COMPARED = [name for name, spec in TABLES.items() if "book" in spec.key and not spec.describes_runs]
COMPARED.remove("fits")


def test_every_type_and_measure_has_a_tiny_position():
    assert {terms["type"] for terms, _ in TINY.values()} | {"sensitivity"} == set(TYPES)
    assert set(TINY_SENSITIVITIES) == set(MEASURES)


def large_books(generator):
    """By kind: positions, and sensitivities."""

    def about(size):
        return size * generator.uniform(0.5, 1.5)

    shares = [("SPX", about(2500)), ("NASDAQ", about(500)), ("WTI", about(2e4))]
    bonds = [(bond("long bond", "2045-02-15"), about(6e6)), (bond("Bund", curve="BUND"), about(4e6))]
    options = [(option("put", "2018-06-15"), -about(4000))]
    return {
        "shares": (shares, []),
        "bonds": (bonds, []),
        "options": (options, []),
        "rates": ([], [("dv01", "UST 5Y", None, about(5000))]),
    }


def firm_of(folder, seed, share):
    """A book for each pair of a large book and a tiny position, which is this `share` of it."""
    generator = np.random.default_rng(seed)
    books, sensitivities = {}, {}
    for kind, (held, sensitive) in large_books(generator).items():
        for name, (terms, size) in TINY.items():
            books[f"{kind} and {name}"] = [*held, (terms, generator.choice([-1, 1]) * share * GROSS / size)]
            sensitivities[f"{kind} and {name}"] = sensitive
        for measure, rows in TINY_SENSITIVITIES.items():
            scale = generator.choice([-1, 1]) * share * GROSS
            tiny = [(measure, factor, shift, scale * value) for factor, shift, value in rows]
            books[f"{kind} and {measure}"] = held
            sensitivities[f"{kind} and {measure}"] = sensitive + tiny * bool(share)
    firm = desks(folder, books, **SETTINGS)
    firm.settings["books"] = {"opened": list(books)}
    firm.positions = [row for row in firm.positions if row["quantity"]]
    firm.sensitivities = [
        {
            "date": FIRST,
            "book": book,
            "instrument": f"{measure} on {factor}",
            "factor": factor,
            "measure": measure,
            "shift": shift,
            "value": value,
        }
        for book, rows in sensitivities.items()
        for measure, factor, shift, value in rows
    ]
    prices = firm.prices
    # Rates follow the index in part, and so have a volatility that moves. A fit of one that does not has no
    # single best parameters, and the last digit of its input can move a replicate of an interval.
    for name in prices.filter(regex="UST|BUND"):
        prices[name] += 4 * np.log(prices["SPX"] / prices["SPX"].iloc[0])
    prices["FOREIGN"] = prices["NASDAQ"] / 100
    prices["OIL"] = prices["OIL POINTS"] = prices["WTI"]
    for name, (like, days) in YOUNG.items():
        prices[name] = prices[like][prices[:FIRST].index[-days] :]
    return firm


def moved(table, without, with_tiny):
    """The figures that have gone or moved by 1%. An amount near zero may move by the position's own size."""
    key = list(TABLES[table].key)
    both = without.merge(with_tiny, how="left", on=key, suffixes=("", " after"))
    for column in without.select_dtypes("float").columns.difference(key):
        before, after = both[column], both[f"{column} after"]
        is_money = before.abs().max() > 1000 or column == "time_effect"
        allowed = (0.01 * before.abs()).clip(lower=2e-6 * GROSS if is_money else 1e-4)
        for row in both[before.notna() & ~((after - before).abs() < allowed)].to_dict("records"):
            yield table, column, *(row[name] for name in key), row[column], row[f"{column} after"]


@pytest.mark.parametrize("seed", [1, 2])
def test_a_millionth_of_a_book_moves_no_figure(tmp_path, seed):
    without, with_tiny = firm_of(tmp_path / "without", seed, 0), firm_of(tmp_path / "with", seed, 1e-6)
    day = np.random.default_rng(seed).choice(without.days("2017-01-04", "2017-01-31"))
    for firm in (without, with_tiny):
        firm.daily(day)
    summary = without.table("summary")
    assert len(summary) == 4 * (len(TINY) + len(TINY_SENSITIVITIES))
    assert (summary[["var", "var_10d", "capital"]] > 0).all(axis=None)
    assert (with_tiny.table("summary")["var"] != summary["var"]).mean() > 0.8
    assert with_tiny.table("summary")["model"].tolist() == summary["model"].tolist()
    found = [each for name in COMPARED for each in moved(name, without.table(name), with_tiny.table(name))]
    assert not found, pd.DataFrame(found).to_string()
