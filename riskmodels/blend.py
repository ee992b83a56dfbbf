"""Several models as one: the mean, median or maximum of their figures (Nieto and Ruiz 2016, section 3.4)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from riskmodels.arrays import Floats
from riskmodels.base import Estimate, Fit, Model, Request, Risk
from riskmodels.errors import InputError, OptionError
from riskmodels.options import Options
from riskmodels.soundness import join_statuses

DEFAULT_MEMBERS = ("evt_rob", "gjr_skewt", "ewma_evt")

_METHODS: dict[str, Callable[[Sequence[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
    "max": max,
}


@dataclass(frozen=True)
class Blend(Model):
    """VaR and ES are each the `method` of the members' own. Each method keeps ES ≥ VaR."""

    members: tuple[Model, ...]
    method: str = "mean"

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in _METHODS:
            raise OptionError(f"A blend's method is one of {', '.join(_METHODS)}, not {self.method!r}.")
        if not self.members or not all(isinstance(member, Model) for member in self.members):
            raise OptionError(f"A blend's members are one or more models, not {self.members!r}.")

    @property
    def has_parameters(self) -> bool:
        return any(member.has_parameters for member in self.members)

    @property
    def has_paths(self) -> bool:
        return all(member.has_paths for member in self.members)

    @property
    def has_distribution(self) -> bool:
        return False

    def check(self, request: Request, observations: int) -> None:
        for member in self.members:
            member.check(request, observations)

    def fit(self, returns: ArrayLike) -> BlendFit:
        return BlendFit.of(self, [member.fit(returns) for member in self.members])

    def combine(self, risks: Sequence[Risk]) -> Risk:
        """One figure from one of each member, at the same confidence and horizon.

        It carries every member's doubts, and counts as scaled by √time if any member was.
        """
        if len(risks) != len(self.members):
            raise InputError(f"This blend needs {len(self.members)} figures, one a member, not {len(risks)}.")
        if len({(risk.confidence, risk.horizon) for risk in risks}) > 1:
            raise InputError("Figures at different confidences or horizons cannot be blended.")
        if not all(math.isfinite(risk.var) and math.isfinite(risk.es) for risk in risks):
            raise InputError("A member's VaR or ES is not finite, so there is no blend.")
        method = _METHODS[self.method]
        return Risk(
            var=method([risk.var for risk in risks]),
            es=method([risk.es for risk in risks]),
            confidence=risks[0].confidence,
            horizon=risks[0].horizon,
            scaling="sqrt_time" if any(risk.scaling == "sqrt_time" for risk in risks) else risks[0].scaling,
            status=join_statuses(*(risk.status for risk in risks)),
        )


@dataclass(frozen=True, eq=False)
class BlendFit(Fit):
    """The members' fits. Their parameters are named by position: `0.omega` is the first member's."""

    model: Blend
    returns: Floats
    members: tuple[Fit, ...]

    @classmethod
    def of(cls, model: Blend, members: Sequence[Fit]) -> BlendFit:
        return cls(model, max((member.returns for member in members), key=len), tuple(members))

    @property
    def params(self) -> dict[str, float]:
        return _by_position([member.params for member in self.members])

    def update(self, returns: ArrayLike, scale: float = 1.0) -> BlendFit:
        return self.of(self.model, [member.update(returns, scale) for member in self.members])

    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        figures = [member.forecasts(request) for member in self.members]
        return tuple(self.model.combine(risks) for risks in zip(*figures, strict=True))

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        by_member = [{one.confidence: one for one in fit.estimates(confidences)} for fit in self.members]
        merged = []
        for level in dict.fromkeys(level for member in by_member for level in member):
            parts = [member.get(level, Estimate(level, {}, {}, {})) for member in by_member]
            merged.append(
                Estimate(
                    level,
                    _by_position([part.params for part in parts]),
                    _by_position([part.diagnostics for part in parts]),
                    _by_position([part.standard_errors for part in parts]),
                )
            )
        return tuple(merged)


def build_blend(options: Options) -> Blend:
    """A blend of catalogue names, of models, or of both."""
    from riskmodels.catalogue import model  # The catalogue imports this module.

    members = options.get("members", DEFAULT_MEMBERS)
    if not (
        isinstance(members, list | tuple) and members and all(isinstance(m, str | Model) for m in members)
    ):
        raise options.reject("members", "a list of model names")
    models = tuple(model(member) if isinstance(member, str) else member for member in members)
    return Blend(models, options.choice("method", "mean", _METHODS))


def _by_position(records: Sequence[dict[str, float]]) -> dict[str, float]:
    return {f"{at}.{name}": value for at, record in enumerate(records) for name, value in record.items()}
