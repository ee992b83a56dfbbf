"""Every backtest by name, with what its rejection means."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from riskmodels.backtests import clustering, counts, multilevel, overlap, regressions, shortfall, transforms
from riskmodels.backtests.monte_carlo import Null
from riskmodels.backtests.quantile_regression import quantile_regression
from riskmodels.backtests.result import UnnamedResult
from riskmodels.backtests.sample import Sample
from riskmodels.errors import OptionError

OVERALL = "overall"


@dataclass(frozen=True, slots=True)
class Backtest:
    """A test: how to run it, how it judges simulated samples, and what its rejection means.

    One without a `null` has only an asymptotic p-value, and so no say in the overall verdict.
    One that is `overlapping` is for P&L over several days, and the others are for one day.
    """

    run: Callable[[Sample], UnnamedResult]
    null: Callable[[Sample, str], Null] | None
    meaning: str
    overlapping: bool = False

    @property
    def asymptotic(self) -> bool:
        return self.null is None


CATALOGUE = {
    "kupiec": Backtest(
        partial(counts.coverage, name="kupiec"), counts.null, "There are too many or too few exceptions."
    ),
    "binomial": Backtest(counts.binomial, counts.null, "There are too many exceptions."),
    "first_failure": Backtest(
        counts.first_failure, counts.null, "The first exception came too soon or too late."
    ),
    "independence": Backtest(
        partial(counts.coverage, name="independence"),
        counts.null,
        "An exception changes the chance of another on the next day.",
    ),
    "conditional_coverage": Backtest(
        partial(counts.coverage, name="conditional_coverage"),
        counts.null,
        "The number of exceptions is wrong, or they come on consecutive days.",
    ),
    "ljung_box_5": Backtest(
        partial(clustering.ljung_box, lags=5), clustering.null, "Exceptions cluster within a week."
    ),
    "ljung_box_20": Backtest(
        partial(clustering.ljung_box, lags=20), clustering.null, "Exceptions cluster within a month."
    ),
    "dynamic_quantile": Backtest(
        regressions.dynamic_quantile,
        regressions.null,
        "The rate of exceptions is wrong, or depends on the size of the VaR or on the last four days.",
    ),
    "logit": Backtest(
        regressions.logit,
        regressions.null,
        "The odds of an exception are wrong, or depend on the size of the VaR or on the day before.",
    ),
    "duration": Backtest(
        clustering.duration, clustering.null, "The gaps between exceptions are too uneven or too regular."
    ),
    "quantile_regression": Backtest(
        quantile_regression,
        None,
        "The VaR is too high or too low, or moves more or less than the risk does.",
    ),
    "tail_risk": Backtest(
        transforms.tail_risk, transforms.null, "The losses beyond the VaR add up to too much."
    ),
    "risk_map": Backtest(
        multilevel.risk_map, multilevel.null, "The number of exceptions, or of very large ones, is wrong."
    ),
    "berkowitz_tail": Backtest(
        transforms.berkowitz_tail,
        transforms.null,
        "The losses beyond the VaR do not follow the forecast's tail.",
    ),
    "hurlin_tokpavi": Backtest(
        multilevel.hurlin_tokpavi,
        multilevel.null,
        "An exception at one confidence predicts another within a week.",
    ),
    "perignon_smith": Backtest(
        multilevel.perignon_smith,
        multilevel.null,
        "The number of exceptions is wrong at one confidence or more.",
    ),
    "leccadito_markov": Backtest(
        multilevel.leccadito_markov,
        multilevel.null,
        "Over several confidences, exceptions are wrong in number or depend on the day before.",
    ),
    "leccadito_pearson": Backtest(
        multilevel.leccadito_pearson,
        multilevel.null,
        "Over several confidences, exceptions are too many or cluster within a week.",
    ),
    "kratz_lok_mcneil": Backtest(
        multilevel.kratz_lok_mcneil,
        multilevel.null,
        "Losses are spread wrongly over the tail, which puts the ES in doubt.",
    ),
    "acerbi_szekely_z1": Backtest(
        shortfall.acerbi_szekely_z1, shortfall.null, "The average loss beyond the VaR is larger than the ES."
    ),
    "acerbi_szekely_z2": Backtest(
        shortfall.acerbi_szekely_z2,
        shortfall.null,
        "The ES is too low for the number and size of the exceptions.",
    ),
    "mcneil_frey": Backtest(
        shortfall.mcneil_frey, shortfall.null, "Losses beyond the VaR steadily exceed the ES."
    ),
    "du_escanciano": Backtest(
        transforms.du_escanciano,
        transforms.null,
        "Losses reach too far, or not far enough, into the tail that the ES covers.",
    ),
    "du_escanciano_conditional": Backtest(
        transforms.du_escanciano_conditional, transforms.null, "Deep losses cluster within a week."
    ),
    "overlap_count": Backtest(
        overlap.overlap_count,
        overlap.null,
        "There are too many exceptions, even allowing for overlap.",
        overlapping=True,
    ),
    "newey_west": Backtest(
        overlap.newey_west,
        overlap.null,
        "There are too many or too few exceptions, even allowing for overlap.",
        overlapping=True,
    ),
}


def backtest_names(horizon: int = 1) -> tuple[str, ...]:
    """The tests that `backtest` runs at this horizon, in order, without `overall`.

    >>> from riskmodels.backtests import backtest_names
    >>> backtest_names(horizon=10)
    ('overlap_count', 'newey_west')
    """
    return tuple(name for name, test in CATALOGUE.items() if test.overlapping == (horizon > 1))


def describe(test: str) -> str:
    """One plain sentence on what it means when this test rejects.

    >>> from riskmodels.backtests import describe
    >>> describe("binomial")
    'There are too many exceptions.'
    """
    if test == OVERALL:
        return "Taken together, the tests speak against the model more than they would against a correct one."
    return look_up(test).meaning


def look_up(test: str) -> Backtest:
    """The test of this name, or an `OptionError`."""
    if test not in CATALOGUE:
        raise OptionError(f"There is no backtest named {test!r}. Choose from: {', '.join(CATALOGUE)}.")
    return CATALOGUE[test]
