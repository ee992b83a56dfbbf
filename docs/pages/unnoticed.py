"""The page on the faults that go unnoticed."""

from docs.pages.markdown import page, table
from tests.support.hunt.known_gaps import KNOWN_GAPS
from tests.support.hunt.unnoticeable import UNNOTICEABLE


def unnoticed_page():
    impossible = [(entry.name, entry.what, entry.because) for entry in UNNOTICEABLE]
    lines = [
        *("", "## Impossible to notice", ""),
        "No check could tell these from a real change. Each is in rows that no run has seen before, and "
        "moves\nonly the books that rest on those rows. Reconcile them where they come from.",
        *table(("it looks like", "the fault", "why nothing can tell"), impossible),
        *("", "## Known gaps", "", "A check could notice these, and none does."),
        *table(("gap", "what happens"), [(gap.name, gap.what) for gap in KNOWN_GAPS]),
    ]
    introduction = (
        "The faults in an input that are known to change a figure without both a flag and an alert.\n"
        "[The hunt](../validation.md#broken-inputs) fails on any other that it finds."
    )
    return page("What tailrun cannot notice", introduction, "tests/support/hunt", lines)
