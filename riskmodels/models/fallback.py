"""What to publish when a fit fails: an earlier fit, else historical simulation, and always the reason."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from riskmodels.dynamics.parts import MEANS, Unscaled
from riskmodels.errors import InputError, ModelError
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.models.base import Fit, Request, Risk
from riskmodels.models.location_scale import LocationScale
from riskmodels.models.request_checks import check_request
from riskmodels.numerics.arrays import Floats
from riskmodels.statuses import as_status, join_statuses
from riskmodels.tails.empirical import Empirical

FALLBACK_REFITS = 3
"""How many earlier refits are tried before historical simulation."""

# A refit is flagged if it makes the VaR this many times as large, or as small.
_REFIT_JUMP = 2.0
_HISTORICAL = LocationScale(MEANS["zero"], Unscaled(), Likelihood(), Empirical(), path_tail=None)


@dataclass(frozen=True, slots=True)
class ForecastOrFallback:
    """The figures, the fit that gave them, and how far it was necessary to fall back.

    `attempt` is the index of the attempt that gave the figures, or None for historical simulation.
    `reason` is the text of the first failure, and empty if there was none.
    """

    fit: Fit
    risks: tuple[Risk, ...]
    attempt: int | None
    reason: str


def forecast_or_fall_back(
    attempts: Iterable[Callable[[], Fit]], returns: Floats, request: Request
) -> ForecastOrFallback:
    """The figures of the first attempt that gives them all, else of historical simulation on `returns`.

    Attempts are made one at a time, the scheduled fit first. Raises `InputError` if nothing works.
    """
    check_request(request)
    reason = ""
    for index, attempt in enumerate(attempts):
        try:
            fit = attempt()
            risks = fit.forecasts(request)
        except ModelError as error:
            reason = reason or str(error) or type(error).__name__
        else:
            if index > 0:
                risks = _flagged(risks, "fallback_previous_fit", reason)
            return ForecastOrFallback(fit, risks, attempt=index, reason=reason)
    reason = reason or "There was no fit to use."
    try:
        fit = _HISTORICAL.fit(returns)
        risks = fit.forecasts(request)
    except ModelError as error:
        earlier = "" if str(error) == reason else f" The model itself had failed: {reason}"
        raise InputError(f"{error}{earlier}") from error
    return ForecastOrFallback(
        fit, _flagged(risks, "fallback_historical", reason), attempt=None, reason=reason
    )


def refit_status(new: Fit, old: Callable[[], Fit], confidence: float) -> str:
    """The doubt where new parameters and the last ones give very different VaRs from the same returns."""
    request = Request((confidence,), net_ratio=0.0)
    try:
        new_var, old_var = (fit.forecasts(request)[0].var for fit in (new, old()))
    except ModelError:
        return ""
    if min(new_var, old_var) <= 0 or 1 / _REFIT_JUMP < new_var / old_var < _REFIT_JUMP:
        return ""
    return f"refit_jump: the new parameters give {new_var / old_var:.2g} times the VaR of the last ones"


def _flagged(risks: tuple[Risk, ...], code: str, reason: str) -> tuple[Risk, ...]:
    return tuple(replace(risk, status=join_statuses(as_status(code, reason), risk.status)) for risk in risks)
