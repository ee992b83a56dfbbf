"""Every backtest by name, with what its rejection means."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from riskmodels.backtests import clustering, counts, multilevel, overlap, regressions, shortfall, transforms
from riskmodels.backtests.quantile_regression import quantile_regression
from riskmodels.backtests.result import Outcome
from riskmodels.backtests.sample import Sample
from riskmodels.errors import OptionError

OVERALL = "overall"


@dataclass(frozen=True, slots=True)
class Backtest:
    """An `asymptotic` test has no trustworthy p-value, and so no say in the overall verdict."""

    run: Callable[[Sample], Outcome]
    meaning: str
    overlapping: bool = False
    asymptotic: bool = False


CATALOGUE = {
    "kupiec": Backtest(partial(counts.coverage, name="kupiec"), "There are too many or too few exceptions."),
    "binomial": Backtest(counts.binomial, "There are too many exceptions."),
    "first_failure": Backtest(counts.first_failure, "The first exception came too soon or too late."),
    "independence": Backtest(
        partial(counts.coverage, name="independence"),
        "An exception changes the chance of another on the next day.",
    ),
    "conditional_coverage": Backtest(
        partial(counts.coverage, name="conditional_coverage"),
        "The number of exceptions is wrong, or they come on consecutive days.",
    ),
    "ljung_box_5": Backtest(partial(clustering.ljung_box, lags=5), "Exceptions cluster within a week."),
    "ljung_box_20": Backtest(partial(clustering.ljung_box, lags=20), "Exceptions cluster within a month."),
    "dynamic_quantile": Backtest(
        regressions.dynamic_quantile,
        "The rate of exceptions is wrong, or depends on the size of the VaR or on the last four days.",
    ),
    "logit": Backtest(
        regressions.logit,
        "The odds of an exception are wrong, or depend on the size of the VaR or on the day before.",
    ),
    "duration": Backtest(clustering.duration, "The gaps between exceptions are too uneven or too regular."),
    "quantile_regression": Backtest(
        quantile_regression,
        "The VaR is too high or too low, or moves more or less than the risk does.",
        asymptotic=True,
    ),
    "tail_risk": Backtest(transforms.tail_risk, "The losses beyond the VaR add up to too much."),
    "risk_map": Backtest(multilevel.risk_map, "The number of exceptions, or of very large ones, is wrong."),
    "berkowitz_tail": Backtest(
        transforms.berkowitz_tail, "The losses beyond the VaR do not follow the forecast's tail."
    ),
    "hurlin_tokpavi": Backtest(
        multilevel.hurlin_tokpavi, "An exception at one confidence predicts another within a week."
    ),
    "perignon_smith": Backtest(
        multilevel.perignon_smith, "The number of exceptions is wrong at one confidence or more."
    ),
    "leccadito_markov": Backtest(
        multilevel.leccadito_markov,
        "Over several confidences, exceptions are wrong in number or depend on the day before.",
    ),
    "leccadito_pearson": Backtest(
        multilevel.leccadito_pearson,
        "Over several confidences, exceptions are too many or cluster within a week.",
    ),
    "kratz_lok_mcneil": Backtest(
        multilevel.kratz_lok_mcneil, "Losses are spread wrongly over the tail, which puts the ES in doubt."
    ),
    "acerbi_szekely_z1": Backtest(
        shortfall.acerbi_szekely_z1, "The average loss beyond the VaR is larger than the ES."
    ),
    "acerbi_szekely_z2": Backtest(
        shortfall.acerbi_szekely_z2, "The ES is too low for the number and size of the exceptions."
    ),
    "mcneil_frey": Backtest(shortfall.mcneil_frey, "Losses beyond the VaR steadily exceed the ES."),
    "du_escanciano": Backtest(
        transforms.du_escanciano, "Losses reach too far, or not far enough, into the tail that the ES covers."
    ),
    "du_escanciano_conditional": Backtest(
        transforms.du_escanciano_conditional, "Deep losses cluster within a week."
    ),
    "overlap_count": Backtest(
        overlap.overlap_count, "There are too many exceptions, even allowing for overlap.", overlapping=True
    ),
    "newey_west": Backtest(
        overlap.newey_west,
        "There are too many or too few exceptions, even allowing for overlap.",
        overlapping=True,
    ),
}


def backtest_names(horizon: int = 1) -> tuple[str, ...]:
    """The tests that `backtest` runs at this horizon, in order, without `overall`."""
    return tuple(name for name, test in CATALOGUE.items() if test.overlapping == (horizon > 1))


def describe(test: str) -> str:
    """One plain sentence on what it means when this test rejects."""
    if test == OVERALL:
        return "At least one test rejects the model, even allowing for the number of tests."
    return look_up(test).meaning


def look_up(test: str) -> Backtest:
    if test not in CATALOGUE:
        raise OptionError(f"There is no backtest named {test!r}. Choose from: {', '.join(CATALOGUE)}.")
    return CATALOGUE[test]
