import numpy as np
import pandas as pd
import pytest

from tasks.inputs import expectations as expect
from tasks.quality.checks import PriceCheck, TermCheck
from tasks.settings.tables import QualitySettings
from tasks.validate.gate.judging import Gate


@pytest.mark.parametrize("length", [1000, 100_001])
def test_exactly_the_offending_rows_are_found_in_short_and_long_tables(length):
    random = np.random.default_rng(0)
    values = random.normal(size=length).astype(np.float32)
    values[[0, -1]], values[1:-1:701] = (9, -9), np.nan
    names = pd.Series(
        random.choice(["USD", "EUR", "euro", None], length, p=[0.6, 0.39, 0.005, 0.005]), dtype="category"
    )
    keys, applies, is_odd = (
        random.integers(0, 50 * length, length),
        random.random(length) < 0.01,
        values < -2.5,
    )
    repeated = pd.Series(keys).duplicated(keep=False).to_numpy()
    expected = {
        expect.at_most(PriceCheck.SPIKE, "value", 2.5, ""): values > 2.5,
        expect.between(PriceCheck.SPIKE, "value", -3, 3, ""): np.abs(values) > 3,
        expect.positive(PriceCheck.NON_POSITIVE_PRICE, "value").where("applies"): (values <= 0) & applies,
        expect.filled(PriceCheck.UNREADABLE_PRICE, "value"): np.isnan(values),
        expect.one_of(TermCheck.INVALID_INSTRUMENT, "name", ["USD", "EUR"]): names == "euro",
        expect.like(TermCheck.INVALID_INSTRUMENT, "name", "^[A-Z]{3}$", ""): names == "euro",
        expect.never(PriceCheck.CLOSED_DAY, "is_odd", ""): is_odd,
        expect.unique(PriceCheck.DUPLICATE, "key", "same"): repeated,
    }
    columns = {
        "value": values,
        "name": names,
        "key": keys,
        "same": 0 * keys,
        "applies": applies,
        "is_odd": is_odd,
    }
    gate = Gate(QualitySettings())
    verdict = gate.judge("test", list(expected), columns, repeated)
    for expectation, fails in expected.items():
        assert fails.any()
        np.testing.assert_array_equal(verdict.failing[expectation], np.flatnonzero(fails))
    assert (gate.judged[0].result["meta"]["rows_judged"] < length / 5) == (length > 1000)


def test_our_suites_get_the_results_that_a_users_would_but_for_empty_lists():
    suite = [
        expect.present(PriceCheck.UNREADABLE_PRICE, "price"),
        expect.filled(PriceCheck.UNREADABLE_PRICE, "price"),
        expect.at_most(PriceCheck.SPIKE, "price", 9, ""),
        expect.positive(PriceCheck.NON_POSITIVE_PRICE, "price").where("applies"),
        expect.unique(PriceCheck.DUPLICATE, "price", "applies"),
    ]
    columns = {"price": np.array([1, -1, -2, 1.0]), "applies": np.array([True, False, True, True])}
    gate = Gate(QualitySettings())
    gate.judge("test", suite, columns)
    gate.run("test", gate.judged[0].suite["expectations"], columns, np.arange(4), 4)
    ours, users = gate.judged
    assert (ours.suite, ours.result["statistics"]) == (users.suite, users.result["statistics"])
    assert [each["success"] for each in ours.result["results"]] == [True, True, True, False, False]
    for brief, whole in zip(ours.result["results"], users.result["results"], strict=True):
        empty = {name: [] for name, value in whole["result"].items() if value == []}
        assert brief | {"result": empty | brief["result"]} == whole
