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
        "A slight correction of an old price, or of the newest day's P&L, is noticed and only "
        "[reported](../audit.md#revisions).",
    ]
    introduction = (
        "The faults in an input that are known to change a figure without both a flag and an alert.\n"
        "[The hunt](../validation.md#broken-inputs) fails on any other that it finds."
    )
    return page("What tailrun cannot notice", introduction, "tests/support/hunt", lines)
