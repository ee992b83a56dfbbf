"""The page on the faults that go unnoticed."""

from docs.pages.markdown import page, table
from tests.support.hunt.unnoticeable import UNNOTICEABLE


def unnoticed_page():
    impossible = [(entry.name, entry.what, entry.because) for entry in UNNOTICEABLE]
    lines = [
        "",
        "No check could tell these from a real change. Each is in rows that no run has seen before, and "
        "moves\nonly the books that rest on those rows. Reconcile them where they come from.",
        *table(("it looks like", "the fault", "why nothing can tell"), impossible),
        "",
        "The checks also let through what real markets and desks do too often for a flag to be read:",
        "",
        "- A wrong price that is under the bounds for a [jump](../inputs.md#jumps), or for "
        "[a rate or a volatility](../pricing.md#checks). That can be ten usual moves or more, such as 12% "
        "in a share or 60 basis points in a yield. The next day may show it as a `spike`, and the front "
        "office's P&L as a `pnl_mismatch`.",
        "- Some of a price file's series that repeat for under `stale_days`, while the others move.",
        "- A desk's snapshot that is doubled, halved, all zero, an older one under a new date, or another "
        "desk's; or reversed in only some measures, or in under three rows.",
        "- A P&L file with every sign turned, on a quiet day.",
        "",
        "A slight correction of an old price, or of the newest day's P&L, is noticed and only "
        "[reported](../audit.md#revisions).",
    ]
    introduction = (
        "The faults in an input that are known to change a figure without both a flag and an alert.\n"
        "[The hunt](../validation.md#broken-inputs) fails on any other that it finds."
    )
    return page("What tailrun cannot notice", introduction, "tests/support/hunt", lines)
