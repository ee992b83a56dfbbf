"""The checked input of a battery."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.backtests.coverage import Coverage, coverage_tests
from riskmodels.backtests.events import Events
from riskmodels.backtests.levels import tail_probability
from riskmodels.backtests.result import MissingInput, Untestable, join_notes
from riskmodels.backtests.series import aligned
from riskmodels.errors import InputError, OptionError
from riskmodels.inputs import refuse_prices
from riskmodels.numerics.arrays import Booleans, Floats
from riskmodels.numerics.lazy import lazy


@dataclass(frozen=True, eq=False)
class Sample:
    """The days on which something was at risk. `others` maps further tail probabilities to their VaRs."""

    pnl: Floats
    var: Floats
    es: Floats | None
    probability: Floats | None
    others: dict[float, Floats]
    tail: float
    horizon: int
    draws: int
    seed: int
    random_ties: bool
    note: str

    @property
    def days(self) -> int:
        return len(self.pnl)

    @lazy
    def hits(self) -> Booleans:
        """Whether each day was an exception."""
        return self.pnl < -self.var

    @lazy
    def exceptions(self) -> int:
        return int(self.hits.sum())

    @lazy
    def events(self) -> Events:
        return Events.observed(np.where(self.hits, 0.0, 1.0), self.tail)

    @lazy
    def tie_share(self) -> float:
        """How much of a tie counts against rejection: all of it, or a uniform draw fixed by the data."""
        if not self.random_ties:
            return 1.0
        return 1 - np.random.default_rng([self.seed, zlib.crc32(self.pnl.tobytes())]).random()

    @lazy
    def coverage(self) -> dict[str, Coverage]:
        """The three tests of `rolling_coverage`, on one window of all the days."""
        return coverage_tests(
            self.hits, self.tail, window=self.days, start=self.days - 1, tie_share=self.tie_share
        )

    def require_variation(self) -> None:
        """Raise `Untestable` unless some days are exceptions and some are not."""
        if self.exceptions == 0:
            raise Untestable("no exceptions")
        if self.exceptions == self.days:
            raise Untestable("every day is an exception")

    @property
    def has_probabilities(self) -> bool:
        return self.probability is not None and not np.isnan(self.probability).all()

    def known_probabilities(self) -> tuple[Floats, str]:
        """The probability transforms that exist, and a note on those that do not."""
        if self.probability is None or not self.has_probabilities:
            raise MissingInput("needs each day's probability transform")
        known = self.probability[~np.isnan(self.probability)]
        return known, left_out(self.days - len(known), "without a probability transform")


def require_days(days: int, least: int) -> None:
    if days < least:
        raise MissingInput(f"needs at least {least} days")


def left_out(days: int, why: str) -> str:
    """The note on days that a test could not use, if there are any."""
    if not days:
        return ""
    return f"left out {days} {'day' if days == 1 else 'days'} {why}"


def checked_sample(
    pnl: ArrayLike,
    var: ArrayLike,
    confidence: float,
    *,
    draws: int,
    seed: int,
    es: ArrayLike | None = None,
    probability: ArrayLike | None = None,
    other_levels: Mapping[float, ArrayLike] | None = None,
    horizon: int = 1,
    random_ties: bool = False,
) -> Sample:
    """The arguments of `backtest`, checked and cut to the days on which something was at risk."""
    other_levels = other_levels or {}
    tail = tail_probability(confidence)
    others = {tail_probability(level): f"other_levels[{level}]" for level in other_levels}
    if tail in others:
        raise OptionError(f"other_levels repeats the confidence under test, {confidence}. Leave it out.")
    optional = {"es": es, "probability": probability}
    optional |= {f"other_levels[{level}]": values for level, values in other_levels.items()}
    given = {name: values for name, values in optional.items() if values is not None}
    series = aligned({"pnl": pnl, "var": var}, with_gaps=given)
    refuse_prices(series["pnl"], "values of pnl")
    if probability is not None:
        _require_probabilities(series["probability"])

    # An empty book cannot have an exception, so its days would make any model look too cautious.
    at_risk = (series["pnl"] != 0) | (series["var"] != 0)
    series = {name: values[at_risk] for name, values in series.items()}
    note = left_out(int((~at_risk).sum()), "with no VaR and no P&L")
    if 2 * (series["var"] < 0).sum() > at_risk.sum():
        note = join_notes(note, "VaR is negative on most days: check its sign, since a loss is positive")
    return Sample(
        pnl=series["pnl"],
        var=series["var"],
        es=series.get("es"),
        probability=series.get("probability"),
        others={other: series[name] for other, name in others.items()},
        tail=tail,
        horizon=horizon,
        draws=draws,
        seed=seed,
        random_ties=random_ties,
        note=note,
    )


def _require_probabilities(values: Floats) -> None:
    outside = np.flatnonzero(np.abs(values - 0.5) > 0.5)
    if len(outside):
        first = outside[0]
        raise InputError(f"probability must lie between 0 and 1, but is {values[first]} at position {first}.")
