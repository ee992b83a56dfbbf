"""What a validator sees: summaries, plots, dated output and the docstrings' examples."""

import doctest
import inspect
import re
from importlib import import_module

import numpy as np
import pytest
from arch import arch_model

import riskmodels
from riskmodels.comparison import Forecasts, compare
from tests.riskmodels.samples import sp500_returns
from tests.support.interface import PACKAGES

RETURNS = sp500_returns()["2004":"2008"]
PUBLIC = {
    name: getattr(import_module(package), name)
    for package in PACKAGES
    for name in import_module(package).__all__
}
# These take the catalogue's own kind of options, and one is a plain tuple.
DOCUMENTED = {
    name: thing
    for name, thing in PUBLIC.items()
    if name not in ("METHODS", "build_caviar", "build_caviar_evt")
}
METHODS = {
    f"{owner.__name__}.{name}": member
    for owner in (riskmodels.Model, riskmodels.Fit)
    for name, member in vars(owner).items()
    if inspect.isfunction(member) and name[0] != "_"
}


@pytest.mark.parametrize("name", DOCUMENTED | METHODS)
def test_a_public_name_documents_its_parameters_and_has_an_example_that_holds(name):
    thing = (DOCUMENTED | METHODS)[name]
    text = inspect.getdoc(thing)
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        assert [
            each
            for each in inspect.signature(thing).parameters
            if each != "self" and each not in re.findall(r"\w+", text)
        ] == []
    example = doctest.DocTestParser().get_doctest(
        text, {"riskmodels": riskmodels, "returns": sp500_returns()[-1250:]}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        example
    )
    assert tried and not failed


def test_the_summary_has_archs_standard_errors_and_criteria():
    theirs = arch_model(100 * RETURNS).fit(disp="off", backcast=(100 * RETURNS).var(ddof=0))
    lines = {
        line.split()[0]: line.split()[1:]
        for line in str(riskmodels.model("garch_normal").fit(100 * RETURNS)).splitlines()
        if line
    }
    assert [float(lines[name][0].replace(",", "")) for name in ("AIC", "BIC")] == pytest.approx(
        [theirs.aic, theirs.bic], abs=0.2
    )
    assert [float(lines[name][1]) for name in ("mu", "omega", "alpha", "beta")] == pytest.approx(
        theirs.std_err, rel=0.1
    )


def test_dated_input_gives_dated_output_beside_the_arrays():
    fit = riskmodels.model("evt_rob", window=1000).fit(RETURNS)
    for dated, plain in (
        (fit.dated_residuals, fit.residuals),
        (fit.dated_volatilities, fit.volatilities),
        (fit.dated_weights, fit.estimates()[0].weights),
    ):
        assert (
            dated.index.equals(RETURNS.index[-1000:]) and type(plain) is np.ndarray and (dated == plain).all()
        )
    assert "to 2008-12-31" in str(fit)


def test_a_roll_a_backtest_and_a_comparison_can_be_seen():
    table = riskmodels.rolling(riskmodels.model("hs"), RETURNS)
    pnl = RETURNS[table.index]
    drawn = {trace.name: trace for trace in riskmodels.plot_rolling(table, RETURNS).data}
    assert list(drawn["Exception"].y) == list(pnl[pnl < -table["var"]]) and len(drawn["Flagged"].y)
    tests = riskmodels.backtest(pnl, table["var"])
    assert set(riskmodels.plot_backtest(tests).data[1].y) == set(tests.index[tests["p_value"] <= 0.05])
    comparison = compare(pnl, {"<b>": Forecasts(table["var"]), "flat": Forecasts(0.08)}, "<b>")
    assert "<b> (official)" in repr(comparison) and comparison.verdict in repr(comparison)
    assert "<b>" not in comparison._repr_html_() and "&lt;b&gt; (official)" in comparison._repr_html_()
