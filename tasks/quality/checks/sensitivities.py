"""The checks on the sensitivities."""

from tasks.quality.checks.declaration import WITHHOLDS, Alerts, Check, Declaration, Effect, Told
from tasks.quality.subjects import SubjectKind


class SensitivityCheck(Check):
    """Sensitivities."""

    INVALID_SENSITIVITY = Declaration(
        name="invalid_sensitivity",
        finds="A row that makes no sense.",
        remedy="Correct it.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=WITHHOLDS,
        is_event=False,
    )
    STALE_SENSITIVITIES = Declaration(
        name="stale_sensitivities",
        finds="A day without any, so the last ones are used; or one that only repeats the day before, in a "
        "book whose sensitivities had kept changing.",
        remedy="Supply them. If none are left, give a row of zero.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("sensitivities have not come", Told.EACH_SPELL),
        is_event=False,
    )
    GAMMA_WITHOUT_LADDER = Declaration(
        name="gamma_without_ladder",
        finds="A gamma alone, which misses much of an option's loss in a large move.",
        remedy="Give a ladder.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a gamma has no ladder", Told.EACH_SPELL),
        is_event=False,
    )
    COUNTED_TWICE = Declaration(
        name="counted_twice",
        finds="An instrument that has sensitivities, and is also valued from the positions.",
        remedy="Keep one of the two.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a position may be counted twice", Told.EACH_SPELL),
        is_event=False,
    )
