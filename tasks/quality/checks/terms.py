"""The checks on the instruments' terms."""

from tasks.quality.checks.declaration import (
    FLAGS_NOTHING,
    WITHHOLDS,
    Alerts,
    Check,
    Declaration,
    Effect,
    NoAlert,
    Told,
)
from tasks.quality.subjects import SubjectKind


class TermCheck(Check):
    """Terms."""

    INVALID_INSTRUMENT = Declaration(
        name="invalid_instrument",
        finds=(
            "A term that is missing, impossible or of another type; an unknown curve; a currency that is not "
            "the curve's or the underlying's. A row of positions that contradicts a term withholds only its "
            "own book."
        ),
        remedy="Correct the row.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.POSITIONS),
        effect=Effect.BY_SEVERITY,
        alert=WITHHOLDS,
        is_event=False,
    )
    IGNORED_TERM = Declaration(
        name="ignored_term",
        finds="A filled cell that the instrument's type has no use for, such as a future's `maturity`.",
        remedy="None, unless the type is wrong.",
        severity="info",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    MISSING_TERMS = Declaration(
        name="missing_terms",
        finds="A bond's or an option's line in the holdings that lacks a term, and is not listed or priced.",
        remedy="Give the term in the source's `terms`. Until then it is a line without prices.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.SOURCE,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    DOUBTFUL_TERMS = Declaration(
        name="doubtful_terms",
        finds=(
            "A line in the holdings whose terms are not those in use; or whose words, duration or value are "
            "not a plain bond's, as a floater's, a linker's or a mortgage's are not."
        ),
        remedy="Correct the terms, or supply sensitivities.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a contract may not be what it is valued as", Told.EACH_SPELL),
        is_event=False,
    )
    DISPUTED_SERIES = Declaration(
        name="disputed_series",
        finds="A position that takes a series for [what it is not](../pricing.md#what-a-series-is).",
        remedy="Correct the name, or give the series its `quoted_as`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a series is taken for two things", Told.EACH_SPELL),
        is_event=False,
    )
    ASSUMED_CURRENCY = Declaration(
        name="assumed_currency",
        finds=(
            "No file gives the currency, and there is reason to doubt the base: the instruments file has "
            "others, for what this book holds or the firm held before, and leaves this one out; or the "
            "ticker or a sign is foreign. Also values or P&L that are marked with another currency."
        ),
        remedy="List the instrument, or convert the amounts.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.POSITIONS, SubjectKind.SOURCE),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a currency is in doubt", Told.EACH_FINDING),
        is_event=False,
    )
    UNLISTED_CURRENCY = Declaration(
        name="unlisted_currency",
        finds=(
            "No file gives the currency, and the instruments file has others, though only for what no book "
            "holds, or other books bought no earlier. Such rows flag no figure."
        ),
        remedy="List the instrument.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.SOURCE,),
        effect=Effect.NONE,
        alert=Alerts("a currency is not given", Told.UNTIL_MENDED),
        is_event=False,
    )
    BORROWED_TERM = Declaration(
        name="borrowed_term",
        finds="A book's figures rest on an instrument's terms that only another book's positions state.",
        remedy="Give it in the instruments file.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a term comes from another book's row", Told.EACH_SPELL),
        is_event=False,
    )
    ASSUMED_MULTIPLIER = Declaration(
        name="assumed_multiplier",
        finds=(
            "A future, or an option's symbol that is held as a share, without a multiplier; or an option "
            "without one, on a future that has one."
        ),
        remedy="Fill it in, if only with 1.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a multiplier is in doubt", Told.EACH_FINDING),
        is_event=False,
    )
    AMBIGUOUS_CURRENCY = Declaration(
        name="ambiguous_currency",
        finds="A held series that may be an exchange rate.",
        remedy="Set the file's option `rates`, or the `type` `share`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a currency is in doubt", Told.EACH_FINDING),
        is_event=False,
    )
    PROXY_USED = Declaration(
        name="proxy_used",
        finds="A proxy's returns stand in for early ones.",
        remedy="None, or lower it to `info`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=NoAlert(
            "You chose the proxy, and nothing can be mended: the flag goes as the instrument's own history "
            "grows."
        ),
        is_event=False,
    )
