"""The checks on the overrides."""

from tasks.quality.checks.declaration import FLAGS_NOTHING, WITHHOLDS, Check, Declaration, Effect
from tasks.quality.subjects import SubjectKind


class OverrideCheck(Check):
    """Overrides."""

    OVERRIDE = Declaration(
        name="override",
        finds="An override was applied.",
        remedy="None.",
        severity="info",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.BOOK),
        effect=Effect.BY_SEVERITY,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    INVALID_OVERRIDE = Declaration(
        name="invalid_override",
        finds="An override that makes no sense, or has no reason.",
        remedy="Correct it.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.BOOK),
        effect=Effect.BY_SEVERITY,
        alert=WITHHOLDS,
        is_event=False,
    )
