"""The last look at a figure before it is handed out: its unit, its limits and its status."""

import math
from dataclasses import dataclass

from riskmodels.arrays import Floats, brief_kernel
from riskmodels.base import Risk
from riskmodels.errors import FitError, InputError

# No traded asset moves more than this on an average day, so larger returns are probably in percent.
_LARGEST_USUAL_MOVE = 0.05
# Runs of zero returns that mean stale prices: at the end of the history, and anywhere in it.
_STALE_DAYS, _STALE_RUN = 10, 20


def join_statuses(*statuses: str) -> str:
    """The distinct reasons for doubt, joined by "; ", or `ok` if there are none."""
    reasons = [reason for status in statuses if status and status != "ok" for reason in status.split("; ")]
    return "; ".join(dict.fromkeys(reasons)) or "ok"


def as_status(code: str, detail: object) -> str:
    """`code: detail`, with nothing in the detail that reads as the start of another status."""
    return f"{code}: {str(detail).replace('; ', ', ').rstrip('.')}"


@dataclass(frozen=True, slots=True)
class Position:
    """What the history and the net ratio imply for any figure, whichever model made it."""

    net_ratio: float
    large_moves: bool
    in_percent: bool
    stale: str

    @classmethod
    def of(cls, returns: Floats, net_ratio: float) -> "Position":
        usual, worst, last_run, longest_run = _survey(returns, -1.0 if net_ratio < 0 else 1.0)
        large = usual > _LARGEST_USUAL_MOVE
        stale = ""
        if last_run >= _STALE_DAYS:
            stale = f"stale_returns: the last {last_run} are zero"
        elif longest_run >= _STALE_RUN:
            stale = f"stale_returns: {longest_run} in a row are zero"
        return cls(net_ratio, large, large and worst < -1, stale)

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
        if scaling == "paths" and self.large_moves and self.net_ratio != 0:
            doubts += ("assumed_fractions: returns this large may be percentages, which do not compound",)
        # One-day figures are in any unit, so they meet the limit only when the unit is beyond doubt.
        fractions = not (self.large_moves if horizon == 1 else self.in_percent)
        if fractions and es * self.net_ratio > 1:
            var, es = min(var, 1 / self.net_ratio), 1 / self.net_ratio
            doubts += ("capped_at_value",)
        if var <= 0:
            doubts += ("no_loss: the quantile is not a loss",)
        return Risk(float(var), float(es), confidence, horizon, scaling, join_statuses(*doubts, self.stale))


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
