"""The last look at a figure before it is handed out: its unit, its limits and its status."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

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
# An ES is flagged beyond this many times its VaR.
_OUTSIZED_ES = 3.0
_OUTSIZED_ES_IF_FLAT = 5.0
_LEAST_JUDGED_CONFIDENCE = 0.95
_SPREAD_PER_SIZE = math.sqrt(math.pi / 2)  # a normal law's standard deviation, over its mean absolute value
# Runs of zero returns that mean stale prices: at the end of the history, and anywhere in it.
_STALE_DAYS = 10
_STALE_RUN = 20


BELOW_RECENT_MOVES = "below_recent_moves: the last 15 days imply a much larger VaR"


class RecentMoves(NamedTuple):
    """The size of the latest returns, in ways that one or two large ones do not sway."""

    without_largest: float  # the root mean square of the others
    without_two_largest: float
    second_largest: float
    median: float


@dataclass(frozen=True, slots=True)
class SoundnessCheck:
    """What the history and the net ratio imply for any figure, whichever model made it."""

    net_ratio: float
    usual_move: float  # the mean absolute return
    recent_moves: RecentMoves
    next_mean: float
    is_flat: bool  # the model has no moving volatility
    in_percent: bool
    stale: str  # the doubt, if there is a run of zero returns

    @classmethod
    def of(
        cls, returns: Floats, net_ratio: float, next_mean: float = 0.0, is_flat: bool = False
    ) -> "SoundnessCheck":
        usual, worst, last_run, longest_run = _survey(returns, -1.0 if net_ratio < 0 else 1.0)
        stale = ""
        if last_run >= _STALE_DAYS:
            stale = f"stale_returns: the last {last_run} are zero"
        elif longest_run >= _STALE_RUN:
            stale = f"stale_returns: {longest_run} in a row are zero"
        return cls(
            net_ratio=net_ratio,
            usual_move=usual,
            recent_moves=RecentMoves(*_recent_moves(returns)),
            next_mean=next_mean,
            is_flat=is_flat,
            in_percent=usual > _LARGEST_USUAL_MOVE and worst < -1,
            stale=stale,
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
        is_simulated = scaling == "paths"
        if is_simulated and self.usual_move > _LARGEST_USUAL_MOVE and self.net_ratio != 0:
            doubts += ("assumed_fractions: returns this large may be percentages, which do not compound",)

        if self._is_limited_by_value(horizon):
            if es * self.net_ratio > 1:
                var = min(var, 1 / self.net_ratio)
                es = 1 / self.net_ratio
            if es * self.net_ratio > 1 - 1e-9:
                doubts += ("capped_at_value",)

        if var <= 0:
            doubts += ("no_loss: the quantile is not a loss",)
        elif confidence >= _LEAST_JUDGED_CONFIDENCE:
            daily_var = var / math.sqrt(horizon)
            doubts += (self._against_recent_moves(daily_var, _normal_var(confidence), is_simulated),)
            outsized = _OUTSIZED_ES_IF_FLAT if self.is_flat else _OUTSIZED_ES
            if not is_simulated and es > outsized * var:
                doubts += ("heavy_tail: ES is over three times the VaR",)
        return Risk(float(var), float(es), confidence, horizon, scaling, join_statuses(*doubts, self.stale))

    def _is_limited_by_value(self, horizon: int) -> bool:
        """Whether a loss is capped at the position's value.

        One-day figures are in any unit, so they meet the limit only when the returns can well be fractions.
        """
        return not self.in_percent and (horizon > 1 or self.usual_move <= _WILDEST_USUAL_MOVE)

    def _against_recent_moves(self, daily_var: float, normal_var: float, is_simulated: bool) -> str:
        """The doubt where a VaR is far below or far above what the latest days imply.

        One large move is no new regime, and a bad price makes two. So those are left out.
        """
        recent = self.recent_moves
        if self.is_flat:
            least = max(
                _FAR_BELOW_IF_FLAT * normal_var * recent.without_two_largest,
                min(normal_var / 2, 1.0) * recent.median,
            )
            lags = daily_var < min(least, recent.second_largest) * (1 - 1e-9)
        else:
            least = normal_var * recent.without_largest * (_IF_SHORT if self.net_ratio < 0 else 1.0)
            about_mean = daily_var if is_simulated else daily_var + self.next_mean
            lags = min(about_mean / _FAR_BELOW, daily_var / _FAR_BELOW_WITH_GAIN) < least
        if lags:
            return BELOW_RECENT_MOVES
        spread = max(recent.without_two_largest, _SPREAD_PER_SIZE * self.usual_move)
        if daily_var > _FAR_ABOVE * normal_var * spread:
            return "above_recent_moves: the VaR rests on one or two days, or on the fit alone"
        return ""


@lru_cache(maxsize=64)
def _normal_var(confidence: float) -> float:
    return NormalDist().inv_cdf(confidence)


@brief_kernel
def _recent_moves(returns: Floats) -> tuple[float, float, float, float]:
    """The fields of `RecentMoves`."""
    days = min(len(returns), _RECENT_DAYS)
    rest = largest = second = 0.0
    for t in range(len(returns) - days, len(returns)):
        square = returns[t] * returns[t]
        rest += min(square, second)
        second = max(second, min(largest, square))
        largest = max(largest, square)
    median = 0.0
    for candidate in returns[len(returns) - days :]:
        as_large = 0
        for other in returns[len(returns) - days :]:
            as_large += abs(other) >= abs(candidate)
        median = max(median, abs(candidate)) if 2 * as_large > days else median
    but_one = (rest + second) / max(days - 1, 1)
    but_two = rest / max(days - 2, 1)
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
