"""A `Tail` is a recipe, and fitting it to a sample gives a `Distribution`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from riskmodels.numerics.arrays import Floats


class Distribution(ABC):
    """The law of one day's outcome, in the unit of the sample."""

    status: str = ""

    @abstractmethod
    def risk(self, confidence: float) -> tuple[float, float]:
        """VaR and ES, as losses."""

    @abstractmethod
    def probability(self, outcomes: Floats) -> Floats:
        """The probability of an outcome this low or lower, for a 1-D array without NaN."""

    @abstractmethod
    def draw(self, seed: int, days: int, paths: int) -> Floats:
        """Random outcomes, a row a day. A row does not depend on how many follow it."""

    def quantiles(self, probabilities: Floats) -> Floats:
        """The inverse of `probability`. Unless a law knows better, it is found by halving."""
        reach = 1e3 * max(map(abs, self.risk(0.5)))
        low = np.full(len(probabilities), -reach)
        high = np.full(len(probabilities), reach)
        for _ in range(50):
            middle = (low + high) / 2
            is_below = self.probability(middle) < probabilities
            low = np.where(is_below, middle, low)
            high = np.where(is_below, high, middle)
        return high

    @property
    def draw_status(self) -> str:
        """Reasons for doubt that touch the draws alone, such as a failed fit to the gains."""
        return ""

    @property
    def diagnostics(self) -> dict[str, float]:
        """What was fitted, by name, for the record."""
        return {}


class Tail(ABC):
    """How to get from a sample (oldest first) to its distribution. Immutable and picklable."""

    assumes_unit_variance: ClassVar[bool] = False

    @property
    def fewest_outcomes(self) -> int:
        return 2

    @property
    def has_parameters(self) -> bool:
        """Whether `calibrate` chooses anything."""
        return False

    @property
    def params(self) -> dict[str, float]:
        """What `calibrate` chose or the options gave, by name."""
        return {}

    def check(self, confidence: float, outcomes: int) -> None:  # noqa: B027
        """Raise `OptionError` if a sample of this size cannot give this level."""

    def calibrate(self, sample: Floats) -> Tail:
        """The same tail with the choices made that stand until the next refit."""
        return self

    @abstractmethod
    def fit(self, sample: Floats) -> Distribution:
        """The distribution of the sample. Raises `FitError` if it has no sound tail of this kind."""

    def fit_losses(self, sample: Floats, confidence: float) -> Distribution:
        """As `fit`, but perhaps quicker, and good only for `risk` at this confidence or a higher one."""
        return self.fit(sample)
