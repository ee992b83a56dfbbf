"""Peaks over a threshold: where the tail starts, and the generalised Pareto or Hill fit beyond it."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskmodels.errors import FitError
from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.samples import tail_count
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.ordering import worst_first
from riskmodels.tails.pareto import fit_pareto
from riskmodels.tails.spliced import ParetoPiece, Spliced

FEWEST_EXCESSES = 10
Threshold = float | Literal["gonzalo_olmo"]


@dataclass(frozen=True)
class Peaks(Tail):
    """A tail that is fitted to the losses beyond a threshold.

    `threshold` is each tail's share of the sample, its count, or "gonzalo_olmo". It holds 10 or more.
    """

    threshold: Threshold = 0.1

    @property
    def fewest_outcomes(self) -> int:
        if self.threshold == "gonzalo_olmo":
            return 10 * FEWEST_EXCESSES
        if self.threshold < 1:
            return math.ceil(FEWEST_EXCESSES / max(self.threshold, 0.1) - 1e-7)
        return 2 * int(self.threshold) + 2

    @property
    def has_parameters(self) -> bool:
        return self.threshold == "gonzalo_olmo"

    def calibrate(self, sample: Floats) -> Tail:
        if self.threshold != "gonzalo_olmo":
            return self
        return replace(self, threshold=self._closest_size(np.sort(sample)) / len(sample))

    def fit(self, sample: Floats) -> Distribution:
        return Spliced(np.sort(sample), self._piece)

    def _piece(self, ordered: Floats) -> ParetoPiece:
        """The fit to the worst of the outcomes, as many as the threshold says."""
        threshold = self._closest_size(ordered) if self.threshold == "gonzalo_olmo" else self.threshold
        return self._piece_of(ordered, _tail_size(threshold, len(ordered)))

    def _piece_of(self, ordered: Floats, size: int) -> ParetoPiece:
        """The fit to the worst `size` outcomes."""
        # An outcome tied with the threshold is no excess: zeros would make the likelihood unbounded.
        if 0 < size < len(ordered) and ordered[size - 1] == ordered[size]:
            size = int(ordered.searchsorted(ordered[size]))
        if not FEWEST_EXCESSES // 2 <= size < len(ordered):
            raise FitError(f"A tail cannot be fitted to {size} of {len(ordered)} outcomes.")
        return ParetoPiece(size, -float(ordered[size]), *self._shape_and_scale(ordered, size))

    @abstractmethod
    def _shape_and_scale(self, ordered: Floats, size: int) -> tuple[float, float]:
        """The generalised Pareto law of the worst `size` outcomes' excesses over the next."""

    def _closest_size(self, ordered: Floats) -> int:
        """The k, from 2% to 20% of the sample, with the least √k·sup|F_k − fitted| (Gonzalo and Olmo)."""
        outcomes = len(ordered)
        fewest = max(2 * FEWEST_EXCESSES, outcomes // 50)
        sizes = np.unique(np.linspace(fewest, outcomes // 5, 60).astype(int))
        distances = {}
        for wanted in sizes.tolist():
            try:
                size, threshold, shape, scale = self._piece_of(ordered, wanted)
            except FitError:
                continue
            if shape < 1:
                base = np.maximum(1 - shape * (ordered[:size] + threshold) / scale, 0.0)
                gaps = np.abs(base ** (-1 / shape) - (np.arange(size) + 0.5) / size)
                distances[size] = math.sqrt(size) * (gaps.max() + 0.5 / size)
        return min(distances, key=distances.__getitem__, default=outcomes // 10)


@dataclass(frozen=True)
class Pareto(Peaks):
    """A generalised Pareto tail, by maximum likelihood or, for a finite `c`, with bounded influence."""

    c: float = math.inf

    def fit_losses(self, sample: Floats, confidence: float) -> Distribution:
        if self.threshold == "gonzalo_olmo":
            return self.fit(sample)
        count = max(_tail_size(self.threshold, len(sample)) + 1, tail_count(len(sample), confidence))
        return Spliced(worst_first(sample, count), self._piece)

    def _shape_and_scale(self, ordered: Floats, size: int) -> tuple[float, float]:
        return fit_pareto(ordered[size] - ordered[:size], self.c)


@dataclass(frozen=True)
class Hill(Peaks):
    """A pure power tail: the shape is the mean log ratio of the k worst losses to the next.

    Hill's estimate rises with k. With `huisman` it is regressed on k, each square weighted by k, and the
    intercept is the shape (Huisman, Koedijk, Kool and Palm).
    """

    threshold: Threshold = 0.025
    huisman: bool = False

    def _shape_and_scale(self, ordered: Floats, size: int) -> tuple[float, float]:
        if ordered[size] >= 0:
            raise FitError(f"Hill's estimator needs {size + 1} losses, and the sample has fewer.")
        if self.huisman:
            shape = _huisman(ordered)
        else:
            shape = math.fsum(map(math.log, (ordered[:size] / ordered[size]).tolist())) / size
        if not shape > 0:
            raise FitError(f"The corrected Hill shape is {shape:.2f}, and a power tail needs it positive.")
        return shape, -shape * float(ordered[size])


def _tail_size(threshold: float, outcomes: int) -> int:
    """The number of excesses, for a threshold that is a share or a count."""
    size = tail_count(outcomes, 1 - threshold) if threshold < 1 else int(threshold)
    return max(size, FEWEST_EXCESSES)


def _huisman(ordered: Floats) -> float:
    """The intercept of Hill's estimates on their sizes, up to half of the losses."""
    most = max(int(ordered.searchsorted(0.0)) // 2, 2)
    logs = np.log(-ordered[: most + 1])
    sizes = np.arange(1.0, most + 1)
    size_times_hill = np.cumsum(logs[:-1]) - sizes * logs[1:]
    size_sum = sizes.sum()
    square_sum = (sizes**2).sum()
    cube_sum = (sizes**3).sum()
    numerator = cube_sum * size_times_hill.sum() - square_sum * (sizes * size_times_hill).sum()
    return float(numerator / (size_sum * cube_sum - square_sum * square_sum))
