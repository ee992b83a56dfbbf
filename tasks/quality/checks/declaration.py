"""What must be decided about a check. Nothing here has a default, so nothing can be forgotten."""

from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import Literal, Self

from tasks.quality.subjects import SubjectKind

# `critical` withholds the books that a finding touches, `warning` flags them, and `info` only records.
Severity = Literal["critical", "warning", "info"]


class Effect(Enum):
    """How a check's findings reach the figures."""

    BY_SEVERITY = "They flag or withhold the figures that rest on their subject."
    IF_SEVERITY_IS_SET = "They do no harm, and touch figures only if the user has set a severity."
    MISSING_PRICE = "They tell of a missing price, which itself carries or withholds the figures."
    NONE = "They are recorded and told, and touch no status."


class Told(Enum):
    """When a finding that flags an official figure raises its alert. Each value is the manual's text.

    A *spell* is an unbroken run of days or snapshots on which a check finds fault with one subject. All but
    a move are told even if they began on a day that was backfilled. The last two need no flag.
    """

    EACH_MOVE = "On the day of the move."
    UNLESS_MOVE_WAS_TOLD = "On the day it is found, unless the move was found as a jump."
    EACH_FINDING = "Once for each finding."
    EACH_SPELL = "Once while it lasts."
    UNTIL_MENDED = "Once, though it flags no figure. Each day that it lasts has the finding."
    FIRST_DAY = "On the first of a book's days in a row that have it, though it flags no figure."

    @property
    def needs_no_flag(self) -> bool:
        return self in (Told.UNTIL_MENDED, Told.FIRST_DAY)


@dataclass(frozen=True)
class Alerts:
    """The `suspect_data` alert of a check: its title, and when it is raised."""

    headline: str
    when: Told
    # The checks that can be its cause, and whose alert then stands for it. Each has its finding's `of_input`.
    follows_from: tuple[tuple[str, str | None], ...] = ()


@dataclass(frozen=True)
class NoAlert:
    """Why a check raises no alert of its own, as a sentence for the manual."""

    reason: str


FLAGS_NOTHING = NoAlert("It flags no figure.")
WITHHOLDS = NoAlert("It withholds its books, and each of those raises `withheld`.")


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """All that the pipeline and the manual know of one check."""

    name: str
    finds: str
    remedy: str
    severity: Severity
    is_adjustable: bool  # the user may set another severity
    touches: tuple[SubjectKind, ...]  # a finding about any other kind of subject is an error
    effect: Effect
    alert: Alerts | NoAlert
    is_event: bool  # it tells of something that happened, and stays on the record though it is found no more

    def __post_init__(self) -> None:
        if self.alert is FLAGS_NOTHING and (self.can_flag or self.can_withhold):
            raise ValueError(f"The check {self.name} can touch a figure. Give it an alert, or say why not.")
        if self.alert is WITHHOLDS and (self.can_flag or not self.can_withhold):
            raise ValueError(f"The check {self.name} need not withhold. Give it an alert, or say why not.")
        if self.alert is FLAGS_NOTHING and self.severity == "critical":
            raise ValueError(f"The check {self.name} rejects data. Give it an alert, or say why not.")
        needs_a_flag = isinstance(self.alert, Alerts) and not self.alert.when.needs_no_flag
        if needs_a_flag and self.effect in (Effect.NONE, Effect.MISSING_PRICE):
            raise ValueError(f"The check {self.name} stands in no status, so it would never alert.")

    @property
    def lasts_until_mended(self) -> bool:
        return isinstance(self.alert, Alerts) and self.alert.when is Told.UNTIL_MENDED

    @property
    def can_flag(self) -> bool:
        return self._can_act_as("warning")

    @property
    def can_withhold(self) -> bool:
        return self._can_act_as("critical")

    def _can_act_as(self, severity: Severity) -> bool:
        return self.effect is not Effect.NONE and (self.is_adjustable or self.severity == severity)


class Check(StrEnum):
    """A data-quality check. It is its own name wherever it is written, and carries its declaration.

    Each input's checks are the members of one subclass, whose docstring heads them in the manual.
    """

    declared: Declaration

    def __new__(cls, declared: Declaration) -> Self:
        check = str.__new__(cls, declared.name)
        check._value_ = declared.name
        check.declared = declared
        return check
