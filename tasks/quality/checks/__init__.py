"""The closed list of data-quality checks, which are declared in a file for each input."""

from tasks.quality.checks.contracts import ContractCheck
from tasks.quality.checks.declaration import Alerts, Check, Effect, NoAlert, Severity, Told
from tasks.quality.checks.files import FileCheck
from tasks.quality.checks.limits import LimitCheck
from tasks.quality.checks.overrides import OverrideCheck
from tasks.quality.checks.pnl import PENDING_DAYS, PnlCheck
from tasks.quality.checks.positions import PositionCheck
from tasks.quality.checks.prices import MAX_CARRY_DAYS, PriceCheck
from tasks.quality.checks.run import AFTER_RESTATEMENT, UNTIL_RESTATED, RunCheck
from tasks.quality.checks.sensitivities import SensitivityCheck
from tasks.quality.checks.terms import TermCheck

__all__ = [
    "AFTER_RESTATEMENT",
    "CHECKS",
    "CHECK_GROUPS",
    "MAX_CARRY_DAYS",
    "PENDING_DAYS",
    "UNTIL_RESTATED",
    "Alerts",
    "Check",
    "ContractCheck",
    "Effect",
    "FileCheck",
    "LimitCheck",
    "NoAlert",
    "OverrideCheck",
    "PnlCheck",
    "PositionCheck",
    "PriceCheck",
    "RunCheck",
    "SensitivityCheck",
    "Severity",
    "TermCheck",
    "Told",
]

# In the manual's order.
CHECK_GROUPS: tuple[type[Check], ...] = (
    PriceCheck,
    PositionCheck,
    TermCheck,
    ContractCheck,
    SensitivityCheck,
    LimitCheck,
    PnlCheck,
    OverrideCheck,
    FileCheck,
    RunCheck,
)
CHECKS: dict[str, Check] = {str(check): check for group in CHECK_GROUPS for check in group}
