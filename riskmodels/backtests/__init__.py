"""Was the VaR right? Backtests whose p-values can be trusted on 250 days, and the traffic light."""

from riskmodels.backtests.catalogue import backtest_names, describe
from riskmodels.backtests.coverage import Coverage, rolling_coverage
from riskmodels.backtests.moments import moment_test
from riskmodels.backtests.result import Result
from riskmodels.backtests.suite import backtest, battery
from riskmodels.backtests.zones import zone, zone_limits

__all__ = [
    "Coverage",
    "Result",
    "backtest",
    "backtest_names",
    "battery",
    "describe",
    "moment_test",
    "rolling_coverage",
    "zone",
    "zone_limits",
]
