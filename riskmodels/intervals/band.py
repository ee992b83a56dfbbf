"""The `Band` record, and how a bootstrap's replicates become one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskmodels.display.descriptions import as_percent
from riskmodels.display.summary import Summary, Table
from riskmodels.errors import OptionError
from riskmodels.models.base import Risk
from riskmodels.models.request_checks import is_count
from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.replicates import failure_status
from riskmodels.statuses import has_fallen_back, join_statuses
from riskmodels.tails.parametric import STANDARD_NORMAL


@dataclass(frozen=True, slots=True)
class Band:
    """Bounds on VaR and ES, as losses in the unit of the returns.

    The ES bounds are NaN where the method has none. `status` is `ok`, or the reasons for doubt.

    var_lower, var_upper, es_lower, es_upper: the bounds.
    confidence, horizon: those of the figures.

    >>> band = riskmodels.interval(riskmodels.model("hs"), returns, "tail", replicates=99)
    >>> band.var_lower < band.var_upper
    True
    """

    var_lower: float
    var_upper: float
    es_lower: float
    es_upper: float
    confidence: float
    horizon: int
    status: str = "ok"

    def __str__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _summary(self) -> Summary:
        rows = [("VaR", self.var_lower, self.var_upper), ("ES", self.es_lower, self.es_upper)]
        return Summary(
            f"Interval of the {self.horizon}-day forecast at {as_percent(self.confidence)}",
            [Table(("", "lower", "upper"), rows), f"Status: {self.status}."],
        )


@dataclass(frozen=True, slots=True)
class Design:
    """How wide an interval is wanted, from how many replicates, and read off in which way."""

    level: float
    replicates: int
    bias_corrected: bool

    def __post_init__(self) -> None:
        if not (isinstance(self.level, float) and 0 < self.level < 1):
            raise OptionError(f"level must lie between 0 and 1, like 0.9, not {self.level!r}.")
        # With fewer, an end of the interval would lie beyond the most extreme replicate.
        fewest = max(math.ceil(2 / (1 - self.level) - 1 - 1e-7), 19)
        if not is_count(self.replicates, fewest):
            raise OptionError(
                f"replicates must be a whole number, at least {fewest} at level {self.level}, "
                f"not {self.replicates!r}."
            )
        if not isinstance(self.bias_corrected, bool):
            raise OptionError(f"bias_corrected must be true or false, not {self.bias_corrected!r}.")

    @property
    def ends(self) -> Floats:
        """The probabilities of the lower and the upper bound."""
        return np.array([(1 - self.level) / 2, (1 + self.level) / 2])

    def band(self, estimate: Risk, replicas: Sequence[Risk], *doubts: str) -> Band:
        """The band around `estimate`, from the replicates that succeeded."""
        failures = failure_status(len(replicas), self.replicates)
        fallen_back = sum(has_fallen_back(replica.status) for replica in replicas)
        fallbacks = f"fallback_replicates: {fallen_back} of {self.replicates} used an empirical tail"
        var_lower, var_upper, var_doubt = self._bounds(estimate.var, np.array([one.var for one in replicas]))
        es_lower, es_upper, es_doubt = self._bounds(estimate.es, np.array([one.es for one in replicas]))
        status = join_statuses(
            estimate.status, *doubts, failures, fallbacks if fallen_back else "", var_doubt, es_doubt
        )
        # VaR and ES have corrections of their own, which could leave an ES bound below the VaR's.
        return Band(
            var_lower=var_lower,
            var_upper=var_upper,
            es_lower=max(es_lower, var_lower),
            es_upper=max(es_upper, var_upper),
            confidence=estimate.confidence,
            horizon=estimate.horizon,
            status=status,
        )

    def _bounds(self, estimate: float, replicas: Floats) -> tuple[float, float, str]:
        """Efron's percentile interval, or his bias-corrected one (Nieto and Ruiz 2010, footnote 1)."""
        ends = self.ends
        doubt = ""
        if self.bias_corrected:
            least = 1 / (len(replicas) + 1)
            below = float(np.mean(replicas < estimate) + np.mean(replicas == estimate) / 2)
            shift = 2 * STANDARD_NORMAL.inv_cdf(min(max(below, least), 1 - least))
            ends = np.array([STANDARD_NORMAL.cdf(shift + STANDARD_NORMAL.inv_cdf(end)) for end in ends])
            if ends[0] < least or ends[1] > 1 - least:
                doubt = "too_few_replicates: the bias correction reaches beyond the most extreme one"
        lower, upper = percentiles(replicas, ends).tolist()
        if not lower <= estimate <= upper:
            doubt = join_statuses(doubt, "excludes_estimate: the replicates lie to one side of it")
        return lower, upper, doubt


def percentiles(values: Floats, probabilities: Floats) -> Floats:
    """The (B + 1)·p-th of B values, for each p: the 50th and 950th of 999 for a 90% interval."""
    return np.asarray(np.quantile(values, probabilities, method="weibull"))
