"""What every model offers: `Model.fit` gives a `Fit`, and a `Fit` gives `Risk` records."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from riskmodels.arrays import Floats
from riskmodels.errors import OptionError

MultiDay = Literal["paths", "sqrt_time"]


@dataclass(frozen=True, slots=True)
class Request:
    """The figures wanted from one fit: every confidence at every horizon, from one set of paths.

    `net_ratio` is ρ, net over gross exposure. A path's return is (Π(1 + ρ·y) − 1) / ρ: exact for one
    long (1) or short (−1) position, and the plain sum at 0.
    """

    confidences: tuple[float, ...] = (0.99,)
    horizons: tuple[int, ...] = (1,)
    seed: int = 0
    paths: int = 10_000
    net_ratio: float = 1.0
    multi_day: MultiDay = "paths"


@dataclass(frozen=True, slots=True)
class Risk:
    """VaR and ES as losses (positive in the usual case), in the unit of the returns.

    `scaling` is `none` at one day, else `paths` or `sqrt_time` (or, in the pipeline, `scaled_moves`).
    `status` is `ok`, or the reasons for doubt, joined by "; ".
    """

    var: float
    es: float
    confidence: float
    horizon: int
    scaling: str
    status: str = "ok"


@dataclass(frozen=True, slots=True)
class Estimate:
    """One estimation, for the record. `confidence` is None unless the model is fitted per level."""

    confidence: float | None
    params: dict[str, float]
    diagnostics: dict[str, float]
    standard_errors: dict[str, float]
    weights: Floats | None = None


class Model(ABC):
    """An immutable, picklable recipe. It holds no data."""

    @property
    @abstractmethod
    def has_parameters(self) -> bool:
        """Whether `fit` estimates anything that `Fit.update` then holds fixed."""

    @property
    @abstractmethod
    def has_paths(self) -> bool:
        """Whether several days are simulated, not scaled by √time."""

    @property
    @abstractmethod
    def has_distribution(self) -> bool:
        """Whether `Fit.probability` is available."""

    @abstractmethod
    def check(self, request: Request, observations: int) -> None:
        """Raise `OptionError` if no history of this length could ever answer the request."""

    @abstractmethod
    def fit(self, returns: ArrayLike) -> Fit:
        """Estimate on returns, oldest first. Raises `InputError` or `FitError`."""


class Fit(ABC):
    """A model's parameters, and its state after the last return. Immutable, and safe to share."""

    model: Model
    returns: Floats

    @property
    @abstractmethod
    def params(self) -> dict[str, float]:
        """The parameters by name, in the unit of the returns."""

    @abstractmethod
    def update(self, returns: ArrayLike, scale: float = 1.0) -> Fit:
        """Keep the parameters, restated for returns `scale` times as large, and run them over `returns`.

        Volatility and tail are brought up to date. The result depends on the parameters and the
        arguments alone, and `update(fit.returns)` forecasts exactly what `fit` does.
        """

    @abstractmethod
    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        """One finite `Risk` for each horizon (outer) and confidence (inner), or a `ModelError`."""

    @abstractmethod
    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        """What was estimated to forecast at these levels, with diagnostics."""

    def probability(self, outcomes: ArrayLike) -> Floats:
        """The forecast probability of a next-day return this low or lower. NaN stays NaN."""
        raise OptionError("This model forecasts single quantiles, not a distribution.")

    def forecast(
        self,
        confidence: float = 0.99,
        horizon: int = 1,
        seed: int = 0,
        *,
        paths: int = 10_000,
        net_ratio: float = 1.0,
        multi_day: MultiDay = "paths",
    ) -> Risk:
        """VaR and ES over the next `horizon` days."""
        request = Request((confidence,), (horizon,), seed, paths, net_ratio, multi_day)
        self.model.check(request, len(self.returns))
        return self.forecasts(request)[0]
