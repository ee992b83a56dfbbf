from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from tasks.inputs import expectations as expect
from tasks.quality.checks import PriceCheck, TermCheck
from tasks.settings.tables import QualitySettings
from tasks.validate.gate import conversions, judging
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


def after_a_suite_of_every_kind():
    """A gate that has judged four rows, on which each kind of expectation about rows fails."""
    check = PriceCheck.SPIKE
    suite = [expect.present(check, "sound", "odd")]
    for number, name in (("sound", "sound_name"), ("odd", "odd_name")):
        suite += [
            expect.filled(check, number),
            expect.at_most(check, number, 8, ""),
            expect.positive(check, number).where("applies"),
            expect.unique(check, number, "applies"),
            expect.one_of(check, name, ["USD", "EUR"]),
            expect.like(check, name, "^[A-Z]{3}$", ""),
        ]
    columns = {
        "sound": np.array([1, -1, 2, 3.0]),
        "odd": np.array([9, np.nan, -2, 9]),
        "applies": np.array([True, False, True, True]),
        "sound_name": np.array(["USD", "EUR", None, "EUR"], object),
        "odd_name": np.array(["USD", "euro", None, "EUR"], object),
        "problem": np.array([None, None, "Made up", None], object),
    }
    gate = Gate(QualitySettings())
    verdict = gate.judge("test", [*suite, expect.readable(check)], columns)
    failing = [rows.tolist() for rows in verdict.failing.values()]
    assert failing == [[]] * 7 + [[1], [0, 3], [2], [0, 3], [1], [1], [2]]
    return gate, columns


def test_our_suites_get_the_results_that_a_users_would_but_for_empty_lists():
    gate, columns = after_a_suite_of_every_kind()
    gate.run("test", gate.judged[0].suite["expectations"], columns, np.arange(4), 4)
    ours, users = gate.judged
    assert (ours.suite, ours.result["statistics"]) == (users.suite, users.result["statistics"])
    for brief, whole in zip(ours.result["results"], users.result["results"], strict=True):
        empty = {name: [] for name, value in whole["result"].items() if value == []}
        assert brief | {"result": empty | brief["result"]} == whole


def test_converting_once_changes_no_result(monkeypatch):
    (quick,) = after_a_suite_of_every_kind()[0].judged
    monkeypatch.setattr(judging, "converting_once", nullcontext)
    (plain,) = after_a_suite_of_every_kind()[0].judged
    assert (quick.suite, quick.result["results"]) == (plain.suite, plain.result["results"])


def test_a_version_without_those_conversions_is_left_as_it_is(monkeypatch):
    judging.load_great_expectations()
    from great_expectations.expectations.expectation import Expectation
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    monkeypatch.delattr(Expectation, "configuration")
    monkeypatch.delattr(ExpectationConfiguration, "to_domain_obj")
    conversions._wrap_conversions.__wrapped__()
    assert not hasattr(Expectation, "configuration") and not hasattr(
        ExpectationConfiguration, "to_domain_obj"
    )
