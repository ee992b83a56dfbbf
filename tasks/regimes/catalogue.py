"""Every capital regime, by name."""

from tasks.errors import TailrunError
from tasks.regimes import basel2, basel2_5, frtb
from tasks.regimes.declaration import Regime


def by_name(*regimes: Regime) -> dict[str, Regime]:
    named = {regime.name: regime for regime in regimes}
    if len(named) < len(regimes):
        raise ValueError(f"Two regimes have the same name: {[regime.name for regime in regimes]}")
    return named


REGIMES = by_name(basel2.REGIME, basel2_5.REGIME, frtb.REGIME)


def regime_named(name: str) -> Regime:
    """The regime of a checked configuration, or of a published row."""
    if name not in REGIMES:
        raise TailrunError(
            f"The output folder has figures under the regime {name!r}, which this tailrun does not know. "
            "Upgrade tailrun."
        )
    return REGIMES[name]


def own_records() -> dict[str, Regime]:
    """The regimes that backtest a VaR of their own, by the name of that record in `traffic_light`."""
    return {regime.own_record: regime for regime in REGIMES.values() if regime.own_record}
