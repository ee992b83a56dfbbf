"""The sample's own middle between two generalised Pareto tails (Mancini and Trojani 2.3.3)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskmodels.errors import FitError
from riskmodels.numerics.arrays import Floats, kernel
from riskmodels.numerics.draws import fill_uniform
from riskmodels.numerics.lazy import lazy
from riskmodels.numerics.samples import tail_count
from riskmodels.numerics.simd import exp, log
from riskmodels.statuses import as_status
from riskmodels.tails.base import Distribution
from riskmodels.tails.pareto import excess_beyond, off_zero, survival

# ES grows as 1/(1 − shape), so from here on a small error in the shape is a large one in ES.
_HEAVY_SHAPE = 0.75


class ParetoPiece(NamedTuple):
    """The worst `size` outcomes, as losses beyond `threshold`."""

    size: int
    threshold: float
    shape: float
    scale: float


class _Gains(NamedTuple):
    """The piece for the gains. If they could not be fitted it is empty, and `status` says why."""

    piece: ParetoPiece
    status: str


def shape_status(shape: float) -> str:
    """The doubt that a tail's shape calls for. From 1 on ES is not finite, which is a `FitError`."""
    if not shape < 1:
        raise FitError(f"The tail's shape is {shape:.2f}, and from 1 on its ES is not finite.")
    return f"heavy_tail: shape {shape:.2f}" if shape >= _HEAVY_SHAPE else ""


class Spliced(Distribution):
    """The sample's own middle, between a fitted piece for the losses and one for the gains.

    `fit_piece` takes outcomes in rising order. The gains are fitted only when something needs them.
    """

    def __init__(self, ordered: Floats, fit_piece: Callable[[Floats], ParetoPiece]) -> None:
        self._ordered = ordered
        self._fit_piece = fit_piece
        self.losses = fit_piece(ordered)
        self.status = shape_status(self.losses.shape)

    @lazy
    def _gains(self) -> _Gains:
        try:
            piece = self._fit_piece(-self._ordered[::-1])
            shape_status(piece.shape)
        except FitError as error:
            empty = ParetoPiece(size=0, threshold=math.inf, shape=0.0, scale=1.0)
            return _Gains(empty, as_status("fallback_empirical_gains", error))
        return _Gains(piece, status="")

    def risk(self, confidence: float) -> tuple[float, float]:
        size, threshold, shape, scale = self.losses
        count = len(self._ordered)
        if count * (1 - confidence) <= size + 1e-7:
            excess = excess_beyond(shape, scale, math.log(size / (count * (1 - confidence))))
            return threshold + excess, threshold + (excess + scale) / (1 - shape)
        middle = self._ordered[size : max(tail_count(count, confidence), size + 1)].tolist()
        total = size * (threshold + scale / (1 - shape)) - math.fsum(middle)
        return -middle[-1], total / (size + len(middle))

    def probability(self, outcomes: Floats) -> Floats:
        ranks = self._ordered.searchsorted(outcomes, "right").tolist()
        return np.array(list(map(self._probability, outcomes.tolist(), ranks)), dtype=np.float64)

    def _probability(self, outcome: float, rank: int) -> float:
        count = len(self._ordered)
        size, threshold, shape, scale = self.losses
        if -outcome > threshold:
            return size / count * survival(shape, scale, -outcome - threshold)
        if 2 * rank > count:
            size, threshold, shape, scale = self._gains.piece
            if outcome >= threshold:
                return 1 - size / count * survival(shape, scale, outcome - threshold)
        return min((rank + 0.5) / (count + 1), 1 - size / count)

    def quantiles(self, probabilities: Floats) -> Floats:
        count = len(self._ordered)
        ranks = (count * probabilities + 1e-7).astype(np.int64)
        found = self._ordered[np.maximum(ranks - 1, self.losses.size)]
        for sign, piece, beyond in (
            (-1, self.losses, count * probabilities),
            (1, self._gains.piece, count - count * probabilities),
        ):
            if not piece.size:  # The gains could not be fitted, so the sample stands.
                continue
            inside = beyond <= piece.size + 1e-7
            shape = off_zero(piece.shape)
            excess = piece.scale * np.expm1(shape * np.log(piece.size / beyond[inside])) / shape
            found[inside] = sign * (piece.threshold + excess)
        return found

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        pieces = np.array((self.losses, self._gains.piece), dtype=np.float64)
        return _draw(self._ordered, pieces, seed, days, paths)

    @property
    def draw_status(self) -> str:
        return self._gains.status

    @property
    def diagnostics(self) -> dict[str, float]:
        names = ("tail_excesses", "tail_threshold", "tail_shape", "tail_scale")
        return dict(zip(names, map(float, self.losses), strict=True))


@kernel
def _draw(ordered: Floats, pieces: Floats, seed: int, days: int, paths: int) -> Floats:
    """Invert the distribution function. Tail draws are gathered first, so that their powers vectorise."""
    n = len(ordered)
    out = np.empty((days, paths))
    ranks = np.empty(paths)
    values = np.empty(paths)
    places = np.empty((2, paths), np.uint32)
    low = np.uint32(pieces[0, 0])
    high = np.uint32(n - pieces[1, 0])
    for day in range(days):
        row = out[day]
        fill_uniform(seed, day, ranks)
        losses = gains = np.uint64(0)
        for i in range(paths):
            rank = np.uint32(ranks[i] * n)
            row[i] = ordered[rank]
            places[0, losses] = places[1, gains] = i
            losses += np.uint64(rank < low)
            gains += np.uint64(rank >= high)
        for side in range(2):  # the losses, then the gains
            count = np.int64(gains if side else losses)
            sign = 2.0 * side - 1.0
            size = pieces[side, 0]
            threshold = pieces[side, 1]
            shape = off_zero(pieces[side, 2])
            stretch = n / size
            reach = pieces[side, 3] / shape
            for j in range(count):
                values[j] = (side - sign * ranks[places[side, j]]) * stretch
            for j in range(count):
                values[j] = -shape * log(values[j])
            for j in range(count):
                values[j] = sign * (threshold + reach * (exp(values[j]) - 1))
            for j in range(count):
                row[places[side, j]] = values[j]
    return out
