"""What `tailrun verify` says of a published day."""

from datetime import date

from flows.cli.terminal import say
from tasks.review.verify import Verdict

_MOST_LINES = 10


def show_verdict(found: Verdict, as_of: date) -> None:
    if found.unchecked:
        say(
            f"Not checked, since the configuration no longer computes them: {'; '.join(found.unchecked)}.",
            "yellow",
        )
    say(
        "Never checked: intervals, fits, contributions, the tests' p-values and what explains a change.",
        "dim",
    )
    for line in found.late:
        say(line, "yellow")
    if found.for_later_days:
        _show_list("Changed for later days, while this one keeps what it had:", found.for_later_days)
    holds = "holds as far as it was checked" if found.unchecked else "still holds"
    if not found.differences:
        say(f"{as_of} {holds}: all {found.compared:,} figures recompute as published.")
    elif found.harmless:
        say(f"{as_of} {holds}, up to {found.harmless}.")
    else:
        differing = f"{len(found.differences):,} of {found.compared:,}"
        say(f"{as_of} no longer holds: {differing} figures differ.", "red")
        _show_list("Largest differences:", found.differences)
        _show_list("What changed:", found.causes)
        say("The published figures stand. To replace them, run the day again with --restate --reason TEXT.")


def _show_list(title: str, lines: list[str]) -> None:
    say(title)
    for line in lines[:_MOST_LINES]:
        say(f"  {line}")
    if len(lines) > _MOST_LINES:
        say(f"  and {len(lines) - _MOST_LINES:,} more")
