"""Rank models on the same days, and say whether the evidence favours replacing the official one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.backtests import Result, battery, zone
from riskmodels.backtests.levels import tail_probability
from riskmodels.backtests.series import aligned
from riskmodels.comparison.losses import Stability, fz0_loss, quantile_loss, regulatory_loss, stability
from riskmodels.comparison.multiple import FEWEST_DAYS, model_confidence_set, superior_predictive_ability
from riskmodels.comparison.pairwise import diebold_mariano, encompassing, giacomini_white, sign_test
from riskmodels.display.summary import Summary, Table
from riskmodels.errors import InputError, OptionError
from riskmodels.numerics.arrays import Floats

_SIGNIFICANCE = 0.05
# On a record with next to no exceptions, the lowest VaR wins every loss test, right or wrong.
_FEWEST_EXPECTED_EXCEPTIONS = 5


@dataclass(frozen=True, slots=True)
class Forecasts:
    """One model's one-day record. `capital` is each day's requirement; the rest is as in `backtest`.

    var, es, probability, other_levels: a value for each day of the P&L, or one for all.

    >>> from riskmodels.comparison import Forecasts
    >>> Forecasts(var=0.025, es=0.03).es
    0.03
    """

    var: ArrayLike
    es: ArrayLike | None = None
    probability: ArrayLike | None = None
    other_levels: Mapping[float, ArrayLike] | None = None
    capital: ArrayLike | None = None


@dataclass(frozen=True, slots=True)
class Score:
    """One model's results. Losses are daily means, and a figure that does not exist is NaN.

    `backtests` ends with `overall`. `against_official` tests the quantile losses, the official model first.

    model, exceptions, zone: its name, and its count and traffic light over all the days.
    quantile_loss, fz0_loss, regulatory_loss, stability: from the functions of those names.
    average_capital: in the unit given.
    confidence_set_p_value: it is in the 90% set of best models from 0.10 on.

    >>> from riskmodels.comparison import Forecasts, compare
    >>> compare(returns, {"flat": Forecasts(0.025)}, "flat").ranking[0].exceptions
    12
    """

    model: str
    exceptions: int
    zone: str
    quantile_loss: float
    fz0_loss: float
    regulatory_loss: float
    average_capital: float
    stability: Stability
    confidence_set_p_value: float
    backtests: tuple[Result, ...]
    against_official: tuple[Result, ...]

    @property
    def rejected(self) -> bool:
        return self.backtests[-1].p_value <= _SIGNIFICANCE


@dataclass(frozen=True, slots=True, repr=False)
class Comparison:
    """The models' scores, and whether the evidence favours replacing the official one.

    `ranking` has the lowest quantile loss first. `change_to` names a favoured challenger, if any.

    official, observations: the model in office, and the number of days.
    spa_p_value: of the claim that no challenger has a lower loss.
    verdict: the conclusion, in words.

    >>> from riskmodels.comparison import Forecasts, compare
    >>> models = {"wide": Forecasts(0.05), "narrow": Forecasts(0.025)}
    >>> [score.model for score in compare(returns, models, "wide").ranking]
    ['narrow', 'wide']
    """

    official: str
    observations: int
    ranking: tuple[Score, ...]
    spa_p_value: float
    change_to: str | None
    verdict: str

    def __repr__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _summary(self) -> Summary:
        header = ("model", "exceptions", "zone", "quantile loss", "FZ0 loss", "backtests", "best set p")
        rows = [
            (
                f"{score.model} (official)" if score.model == self.official else score.model,
                score.exceptions,
                score.zone,
                score.quantile_loss,
                score.fz0_loss,
                "rejected" if score.rejected else "not rejected",
                score.confidence_set_p_value,
            )
            for score in self.ranking
        ]
        return Summary(
            f"Comparison over {self.observations:,} days, least loss first",
            [Table(header, rows), self.verdict],
        )


def compare(
    pnl: ArrayLike, models: Mapping[str, Forecasts], official: str, confidence: float = 0.99, *, seed: int = 0
) -> Comparison:
    """Backtest and rank the models, leaving out days with no P&L and no VaR.

    A change is favoured only if a challenger passes its backtests, and has a lower quantile loss than the
    official model by more than luck explains, allowing for the number of challengers.

    pnl: each day's P&L, positive for a gain, in the unit of the forecasts.
    models, official: each model's `Forecasts` by name, and the name of the one in office.
    confidence, seed: the VaRs' level, and the seed of the simulated p-values.
    The result is a `Comparison`.

    >>> from riskmodels.comparison import Forecasts, compare
    >>> models = {"wide": Forecasts(0.05), "narrow": Forecasts(0.025)}
    >>> compare(returns, models, "narrow").change_to is None
    True
    """
    if official not in models:
        raise OptionError(f"The official model {official!r} is not among the models: {', '.join(models)}.")
    given_vars = {f"var of {name}": model.var for name, model in models.items()}
    outcomes, *all_vars = aligned({"pnl": pnl} | given_vars).values()
    at_risk = (outcomes != 0) | np.any(all_vars, axis=0)
    days = int(at_risk.sum())
    if days < FEWEST_DAYS:
        raise InputError(
            f"A comparison needs at least {FEWEST_DAYS} days with something at risk; got {days}."
        )
    var = {name: by_day[at_risk] for name, by_day in zip(models, all_vars, strict=True)}
    outcomes = outcomes[at_risk]
    losses = {name: quantile_loss(outcomes, var[name], confidence) for name in models}
    set_p_values = model_confidence_set(losses, seed=seed)

    def optional(name: str, values: ArrayLike | None) -> Floats:
        """A series that a model may lack, on the days at risk."""
        kept: Floats = aligned({"pnl": pnl}, {name: math.nan if values is None else values})[name][at_risk]
        return kept

    def score(name: str) -> Score:
        model = models[name]
        exceptions = int((outcomes < -var[name]).sum())
        es = optional(f"es of {name}", model.es)
        has_es = bool((np.isfinite(es) & (es > 0)).all())
        return Score(
            model=name,
            exceptions=exceptions,
            zone=zone(exceptions, days, confidence),
            quantile_loss=float(losses[name].mean()),
            fz0_loss=float(fz0_loss(outcomes, var[name], es, confidence).mean()) if has_es else math.nan,
            regulatory_loss=float(regulatory_loss(outcomes, var[name]).mean()),
            average_capital=float(optional(f"capital of {name}", model.capital).mean()),
            stability=stability(var[name]),
            confidence_set_p_value=set_p_values[name],
            backtests=battery(
                pnl,
                model.var,
                confidence,
                model.es,
                probability=model.probability,
                other_levels=model.other_levels,
                seed=seed,
            ),
            against_official=() if name == official else against_official(name),
        )

    def against_official(name: str) -> tuple[Result, ...]:
        return (
            *(test(losses[official], losses[name]) for test in (sign_test, diebold_mariano, giacomini_white)),
            encompassing(outcomes, var[official], var[name], confidence, seed=seed),
        )

    scores = [score(name) for name in models]
    # The official model wins a tie.
    ranking = tuple(sorted(scores, key=lambda each: (each.quantile_loss, each.model != official)))
    spa_p_value = superior_predictive_ability(losses, official, seed=seed) if len(models) > 1 else math.nan
    enough_days = math.ceil(_FEWEST_EXPECTED_EXCEPTIONS / tail_probability(confidence))
    change_to, verdict = _verdict(ranking, official, spa_p_value, days, enough_days)
    return Comparison(
        official=official,
        observations=days,
        ranking=ranking,
        spa_p_value=spa_p_value,
        change_to=change_to,
        verdict=verdict,
    )


def _verdict(
    ranking: tuple[Score, ...], official: str, spa: float, days: int, enough: int
) -> tuple[str | None, str]:
    """The challenger that the evidence favours, if any, and the conclusion in words."""
    place = [score.model for score in ranking].index(official)
    incumbent = ranking[place]
    ahead = ranking[:place]
    standing = _standing(incumbent, ranking)
    if len(ranking) == 1:
        return None, f"{standing} There is no challenger to compare it with."
    if days < enough:
        return None, f"{days} days are too few to choose between models; that takes {enough}. {standing}"
    clear = [score for score in ahead if spa <= _SIGNIFICANCE and _clearly_better(score)]
    winner = next((score for score in clear if not score.rejected), None)
    if winner:
        saving = 1 - winner.quantile_loss / incumbent.quantile_loss
        return winner.model, (
            f"The evidence favours a change from {official} to {winner.model}: its quantile loss is "
            f"{saving:.1%} lower, more than luck explains (p = {spa:.3f}), and its backtests do not "
            f"reject it. {standing}"
        )
    if not ahead:
        reason = f"no challenger has a lower quantile loss than {official}"
    elif clear:
        reason = f"{clear[0].model} has a clearly lower quantile loss, but its own backtests reject it"
    else:
        reason = f"{ahead[0].model} has a lower quantile loss, but luck could explain that"
    return None, f"The evidence does not favour a change: {reason}. {standing}"


def _standing(incumbent: Score, ranking: tuple[Score, ...]) -> str:
    """What the backtests say of the official model and, if they reject it, of its challengers."""
    if not incumbent.rejected:
        return f"{incumbent.model} is not rejected by its backtests."
    rejected = f"{incumbent.model} is rejected by its backtests."
    if len(ranking) == 1:
        return rejected
    sound = [score.model for score in ranking if not score.rejected]
    if sound:
        return f"{rejected} It needs a review; not rejected: {', '.join(sound)}."
    return f"{rejected} So is every challenger."


def _clearly_better(score: Score) -> bool:
    """Whether a challenger's loss is lower than the official model's by a one-sided test.

    The test for superior predictive ability says that some challenger is better; this says which.
    """
    test = next(result for result in score.against_official if result.test == "diebold_mariano")
    return test.statistic > 0 and test.p_value / 2 <= _SIGNIFICANCE
