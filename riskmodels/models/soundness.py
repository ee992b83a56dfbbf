"""The last look at a figure before it is handed out: its unit, its limits and its status."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

from riskmodels.errors import FitError, InputError
from riskmodels.models.base import Risk
from riskmodels.numerics.arrays import Floats, brief_kernel
from riskmodels.statuses import join_statuses

# No traded asset moves more than this on an average day, so larger returns are probably in percent.
_LARGEST_USUAL_MOVE = 0.05
# Up to this, one-day figures are still taken for fractions, unless some return rules that out.
_WILDEST_USUAL_MOVE = 0.15
# A VaR is set against the normal one of the latest days. A forecast gain may lower it a little further.
_RECENT_DAYS = 15
_FAR_BELOW = 0.75
_FAR_BELOW_WITH_GAIN = 0.62
_FAR_ABOVE = 3.0
# A model without a moving volatility is meant to lag, and would be flagged on one day in ten.
_FAR_BELOW_IF_FLAT = 0.5
# Prices fall further than they rise, so a short position's VaR is smaller beside the same moves.
_IF_SHORT = 0.88
_OUTSIZED_ES = 3.0
_OUTSIZED_ES_IF_FLAT = 5.0
_LEAST_JUDGED_CONFIDENCE = 0.95
_SPREAD_PER_SIZE = math.sqrt(math.pi / 2)  # a normal law's standard deviation, over its mean absolute value
# Runs of zero returns that mean stale prices: at the end of the history, and anywhere in it.
_STALE_DAYS = 10
_STALE_RUN = 20


BELOW_RECENT_MOVES = "below_recent_moves: the last 15 days imply a much larger VaR"


@dataclass(frozen=True, slots=True)
class Position:
    """What the history and the net ratio imply for any figure, whichever model made it."""

    net_ratio: float
    usual_move: float  # the mean absolute return
    # Root mean squares without the largest move and without two, the second largest, and the median.
    recent_moves: tuple[float, float, float, float]
    next_mean: float
    is_flat: bool  # the model has no moving volatility
    in_percent: bool
    stale: str

    @classmethod
    def of(
        cls, returns: Floats, net_ratio: float, next_mean: float = 0.0, is_flat: bool = False
    ) -> "Position":
        usual, worst, last_run, longest_run = _survey(returns, -1.0 if net_ratio < 0 else 1.0)
        stale = ""
        if last_run >= _STALE_DAYS:
            stale = f"stale_returns: the last {last_run} are zero"
        elif longest_run >= _STALE_RUN:
            stale = f"stale_returns: {longest_run} in a row are zero"
        return cls(
            net_ratio,
            usual,
            _recent_moves(returns),
            next_mean,
            is_flat,
            usual > _LARGEST_USUAL_MOVE and worst < -1,
            stale,
        )

    def require_fractions(self) -> None:
        """Raise `InputError` if returns would be compounded that cannot be fractions."""
        if self.in_percent and self.net_ratio != 0:
            raise InputError(
                "These returns look like percentages: as fractions they would take a price below zero. "
                "Several days are compounded, so divide them by 100, or pass net_ratio=0 to add them up."
            )

    def risk(
        self, var: float, es: float, confidence: float, horizon: int, scaling: str, *doubts: str
    ) -> Risk:
        """A finite `Risk` that a long position can really lose, with every reason for doubt in its status."""
        if not (math.isfinite(var) and math.isfinite(es)):
            raise FitError(f"The {horizon}-day figures at confidence {confidence} are not finite.")
        es = max(es, var)  # the mean of tied outcomes can round below them
        if scaling == "paths" and self.usual_move > _LARGEST_USUAL_MOVE and self.net_ratio != 0:
            doubts += ("assumed_fractions: returns this large may be percentages, which do not compound",)
        # One-day figures are in any unit, so they meet the limit only when the returns can well be fractions.
        fractions = not self.in_percent and (horizon > 1 or self.usual_move <= _WILDEST_USUAL_MOVE)
        if fractions and es * self.net_ratio > 1:
            var = min(var, 1 / self.net_ratio)
            es = 1 / self.net_ratio
        if fractions and es * self.net_ratio > 1 - 1e-9:
            doubts += ("capped_at_value",)
        if confidence >= _LEAST_JUDGED_CONFIDENCE and var > 0:
            doubts += (
                self._against_recent_moves(
                    var / math.sqrt(horizon), _normal_var(confidence), scaling == "paths"
                ),
            )
            if scaling != "paths" and es > (_OUTSIZED_ES_IF_FLAT if self.is_flat else _OUTSIZED_ES) * var:
                doubts += ("heavy_tail: ES is over three times the VaR",)
        if var <= 0:
            doubts += ("no_loss: the quantile is not a loss",)
        return Risk(float(var), float(es), confidence, horizon, scaling, join_statuses(*doubts, self.stale))

    def _against_recent_moves(self, daily_var: float, normal_var: float, is_simulated: bool) -> str:
        """One large move is no new regime, and a bad price makes two."""
        but_one, but_two, second, median = self.recent_moves
        about_mean = daily_var if is_simulated else daily_var + self.next_mean
        if self.is_flat:
            least = max(_FAR_BELOW_IF_FLAT * normal_var * but_two, min(normal_var / 2, 1.0) * median)
            lags = daily_var < min(least, second) * (1 - 1e-9)
        else:
            least = normal_var * but_one * (_IF_SHORT if self.net_ratio < 0 else 1.0)
            lags = min(about_mean / _FAR_BELOW, daily_var / _FAR_BELOW_WITH_GAIN) < least
        if lags:
            return BELOW_RECENT_MOVES
        if daily_var > _FAR_ABOVE * normal_var * max(but_two, _SPREAD_PER_SIZE * self.usual_move):
            return "above_recent_moves: the VaR rests on one or two days, or on the fit alone"
        return ""


@lru_cache(maxsize=64)
def _normal_var(confidence: float) -> float:
    return NormalDist().inv_cdf(confidence)


@brief_kernel
def _recent_moves(returns: Floats) -> tuple[float, float, float, float]:
    days = min(len(returns), _RECENT_DAYS)
    total = largest = second = 0.0
    for t in range(len(returns) - days, len(returns)):
        square = returns[t] * returns[t]
        total += min(square, second)
        largest, second = max(largest, square), max(second, min(largest, square))
    median = 0.0
    for candidate in returns[len(returns) - days :]:
        as_large = 0
        for other in returns[len(returns) - days :]:
            as_large += abs(other) >= abs(candidate)
        median = max(median, abs(candidate)) if 2 * as_large > days else median
    but_one = (total + second) / max(days - 1, 1)
    but_two = total / max(days - 2, 1)
    return math.sqrt(but_one), math.sqrt(but_two), math.sqrt(second), median


@brief_kernel
def _survey(returns: Floats, side: float) -> tuple[float, float, int, int]:
    """The mean absolute return, the underlying's worst, and the last and longest runs of zeros."""
    total = worst = 0.0
    run = longest = 0
    for i in range(len(returns)):
        total += abs(returns[i])
        worst = min(worst, side * returns[i])
        run = run + 1 if returns[i] == 0 else 0
        longest = max(longest, run)
    return total / len(returns), worst, run, longest
