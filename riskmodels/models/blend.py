"""Several models as one: a mean, median or maximum of their figures (Nieto and Ruiz 2016, 3.4)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.display.summary import Summary, Table
from riskmodels.errors import InputError, OptionError
from riskmodels.models.base import Estimate, Fit, Model, Request, Risk, name_of
from riskmodels.models.by_factor import ByFactor
from riskmodels.models.combination import JUDGED_CONFIDENCE, least_loss_shares, probability_under
from riskmodels.models.history import History, Weights, check_regressor_is_used
from riskmodels.models.options import ModelOptions
from riskmodels.models.soundness import BELOW_RECENT_MOVES
from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.lazy import lazy
from riskmodels.statuses import join_statuses, reasons_in

# The members of each kind of blend unless others are given, by their names in the catalogue.
DEFAULT_MEMBERS = {
    "blend": ("evt_rob", "gjr_skewt", "ewma_evt"),
    "ensemble": ("component_evt", "ewma_evt", "factor_absolute"),
}

_METHODS: dict[str, Callable[[Sequence[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
    "max": max,
    "loss": statistics.fmean,  # until there are weights
}


@dataclass(frozen=True, repr=False)
class Blend(Model):
    """A model whose VaR and ES are each the `method` of its members' own. Each method keeps ES ≥ VaR."""

    members: tuple[Model, ...]
    method: str = "mean"

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in _METHODS:
            raise OptionError(f"A blend's method is one of {', '.join(_METHODS)}, not {self.method!r}.")
        if not self.members or not all(isinstance(member, Model) for member in self.members):
            raise OptionError(f"A blend's members are one or more models, not {self.members!r}.")
        if self.method == "loss" and any(isinstance(member, ByFactor | Blend) for member in self.members):
            raise OptionError(
                "Weights by past loss need each member's past VaR, so none may be a blend or filter by "
                "factor."
            )

    @property
    def has_parameters(self) -> bool:
        return any(member.has_parameters for member in self.members)

    @property
    def has_paths(self) -> bool:
        return all(member.has_paths for member in self.members)

    @property
    def has_distribution(self) -> bool:
        return False

    @property
    def has_regressor(self) -> bool:
        return any(member.has_regressor for member in self.members)

    def check(self, request: Request, observations: int) -> None:
        for member in self.members:
            member.check(request, observations)

    def fit(
        self, returns: ArrayLike, *, weights: Weights = None, regressor: ArrayLike | None = None
    ) -> BlendFit:
        check_regressor_is_used(regressor, self.has_regressor)
        history = History.of(returns, weights, regressor)
        return BlendFit.of(self, [member.fit(history) for member in self.members])

    def status_of(self, risks: Sequence[Risk]) -> str:
        """The blend's status, from its members' figures."""
        return join_statuses(*(risk.status for risk in risks))

    def combine(self, risks: Sequence[Risk], shares: Sequence[float] | None = None) -> Risk:
        """One figure from one of each member, at the same confidence and horizon.

        It carries every member's doubts, and counts as scaled by √time if any member was.
        """
        if len(risks) != len(self.members):
            raise InputError(f"This blend needs {len(self.members)} figures, one a member, not {len(risks)}.")
        if len({(risk.confidence, risk.horizon) for risk in risks}) > 1:
            raise InputError("Figures at different confidences or horizons cannot be blended.")
        if not all(math.isfinite(risk.var) and math.isfinite(risk.es) for risk in risks):
            raise InputError("A member's VaR or ES is not finite, so there is no blend.")
        method = _METHODS[self.method] if shares is None else partial(statistics.fmean, weights=shares)
        return Risk(
            var=method([risk.var for risk in risks]),
            es=method([risk.es for risk in risks]),
            confidence=risks[0].confidence,
            horizon=risks[0].horizon,
            scaling="sqrt_time" if any(risk.scaling == "sqrt_time" for risk in risks) else risks[0].scaling,
            status=self.status_of(risks),
        )

    def _summary_row(self) -> tuple[str, str]:
        return "members", ", ".join(map(name_of, self.members))


@dataclass(frozen=True, repr=False)
class Ensemble(Blend):
    """The mean of its members' quantiles at every level, which is a distribution itself."""

    @property
    def has_distribution(self) -> bool:
        return True

    def status_of(self, risks: Sequence[Risk]) -> str:
        """The members' doubts. The others make up for one that lags the market, unless most of them do."""
        doubts = reasons_in(super().status_of(risks))
        lagging = sum(BELOW_RECENT_MOVES in reasons_in(risk.status) for risk in risks)
        most_lag = 2 * lagging > len(risks)
        return join_statuses(*(doubt for doubt in doubts if most_lag or doubt != BELOW_RECENT_MOVES))


@dataclass(frozen=True, eq=False, repr=False)
class BlendFit(Fit):
    """The members' fits. Their parameters are named by position: `0.omega` is the first member's."""

    model: Blend
    returns: Floats
    members: tuple[Fit, ...]
    history: History | None = None

    @classmethod
    def of(cls, model: Blend, members: Sequence[Fit]) -> BlendFit:
        """The blend of these fits. Its returns are those of the member with the longest window."""
        longest = max(members, key=lambda member: len(member.returns))
        return cls(model, longest.returns, tuple(members), longest.history)

    @lazy
    def shares(self) -> list[float] | None:
        """Each member's weight under the method `loss`, and else None."""
        if self.model.method != "loss" or len(self.members) < len(self.model.members):
            return None
        shares: list[float] = least_loss_shares(self.returns, self._past_vars(JUDGED_CONFIDENCE)).tolist()
        return shares

    def _past_vars(self, confidence: float) -> Floats:
        """The members' past VaRs, a row each, over the days that all of them have."""
        days = min(len(member.returns) for member in self.members)
        return np.array([member.past_var(confidence)[-days:] for member in self.members])

    def past_var(self, confidence: float = 0.99) -> Floats:
        by_member = self._past_vars(confidence)
        combined: ArrayLike
        if self.shares:
            combined = np.average(by_member, axis=0, weights=self.shares)
        else:
            combined = [_METHODS[self.model.method](day) for day in by_member.T]
        unknown_days = len(self.returns) - by_member.shape[1]
        return np.append(np.full(unknown_days, np.nan), combined)

    def probability(self, outcomes: ArrayLike) -> Floats:
        if not self.model.has_distribution:
            return super().probability(outcomes)
        return probability_under(self.quantiles, np.asarray(outcomes, dtype=np.float64))

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        if not self.model.has_distribution:
            return super().quantiles(probabilities)
        return np.asarray(np.mean([member.quantiles(probabilities) for member in self.members], axis=0))

    @property
    def params(self) -> dict[str, float]:
        shares = {f"{at}.weight": share for at, share in enumerate(self.shares or ())}
        return _by_position([member.params for member in self.members]) | shares

    def update(
        self,
        returns: ArrayLike,
        scale: float = 1.0,
        *,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
    ) -> BlendFit:
        check_regressor_is_used(regressor, self.model.has_regressor)
        history = History.of(returns, weights, regressor, self.history)
        return self.of(self.model, [member.update(history, scale) for member in self.members])

    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        figures = [member.forecasts(request) for member in self.members]
        return tuple(self.model.combine(risks, self.shares) for risks in zip(*figures, strict=True))

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        by_member = [{one.confidence: one for one in fit.estimates(confidences)} for fit in self.members]
        merged = []
        for level in dict.fromkeys(level for member in by_member for level in member):
            parts = [member.get(level, Estimate(level, {}, {}, {})) for member in by_member]
            merged.append(
                Estimate(
                    confidence=level,
                    params=_by_position([part.params for part in parts]),
                    diagnostics=_by_position([part.diagnostics for part in parts]),
                    standard_errors=_by_position([part.standard_errors for part in parts]),
                )
            )
        return tuple(merged)

    def summary(self, confidence: float = 0.99) -> Summary:
        """The members' figures and the blend's, and then each member's own summary."""
        own = super().summary(confidence)
        return Summary(own.title, [*own.parts, *(member.summary(confidence) for member in self.members)])

    def _summary_tables(self, confidence: float) -> list[Table]:
        header = ["member", "VaR", "ES", "status"]
        rows: list[list[object]] = []
        for member in self.members:
            risk = member.forecast(confidence)
            rows.append([name_of(member.model), risk.var, risk.es, risk.status])
        if self.shares:
            header.append("weight")
            for row, share in zip(rows, self.shares, strict=True):
                row.append(share)
        return [Table(header, rows)]


def build_blend(options: ModelOptions, model_named: Callable[[str], Model]) -> Blend:
    return Blend(_members(options, "blend", model_named), options.choice("method", "mean", _METHODS))


def build_ensemble(options: ModelOptions, model_named: Callable[[str], Model]) -> Ensemble:
    members = _members(options, "ensemble", model_named)
    if not all(member.has_distribution for member in members):
        raise options.reject("members", "models with a distribution (a 'blend' takes any)")
    return Ensemble(members)


def _members(options: ModelOptions, name: str, model_named: Callable[[str], Model]) -> tuple[Model, ...]:
    """The members that the options list, each of which may be a model or a name from the catalogue."""
    members = options.get("members", DEFAULT_MEMBERS[name])
    is_list = isinstance(members, list | tuple)
    if not (is_list and members and all(isinstance(member, str | Model) for member in members)):
        raise options.reject("members", "a list of model names")
    return tuple(model_named(member) if isinstance(member, str) else member for member in members)


def _by_position(records: Sequence[dict[str, float]]) -> dict[str, float]:
    """The members' records as one, with each name led by its member's position."""
    return {f"{at}.{name}": value for at, record in enumerate(records) for name, value in record.items()}
