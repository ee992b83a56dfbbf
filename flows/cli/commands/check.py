"""`tailrun check`."""

from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption

_STYLES = {"critical": "red", "warning": "yellow", "info": "dim"}
_SHOWN_A_CHECK = 10


def check(
    config: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
    show_all: Annotated[
        bool, typer.Option("--all", help="List every finding, not the newest of each kind.")
    ] = False,
) -> None:
    """Read and validate everything, and publish nothing."""
    from flows.cli.terminal import say
    from tasks.errors import DataError
    from tasks.review.preflight import preflight
    from tasks.settings.loading import load_config
    from tasks.settings.models import configured_models

    settings = load_config(config)
    configured_models(settings)
    result = preflight(settings, date.date() if date else None)
    for line in (f"Read {result.contents}.", *result.notes):
        say(line)

    by_check: dict[tuple[bool, str, str], list[str]] = {}
    for finding in sorted(result.findings, key=lambda finding: finding.day or 0):
        by_check.setdefault(
            (finding.is_moot, settings.quality.severity_for(finding), finding.check), []
        ).append(finding.message)
    for key in sorted(by_check, key=lambda key: (not key[0], -list(_STYLES).index(key[1]))):
        is_over, severity, name = key
        found = by_check[key]
        messages = found if show_all else found[-_SHOWN_A_CHECK:]
        when = ", on earlier days only" if is_over else ""
        say(
            f"\n{severity}: {name} ({len(found):,}){when}",
            "dim" if is_over else _STYLES[severity],
        )
        for message in messages:
            say(f"  {message}")
        if len(messages) < len(found):
            say(f"  and {len(found) - len(messages):,} earlier, which --all lists")

    if by_check:
        say()
    for book, reason in result.withheld.items():
        say(f"{book} would be withheld on {result.as_of}: {reason}", "red")
    if result.withheld or any(severity == "critical" and not is_over for is_over, severity, _ in by_check):
        raise typer.Exit(DataError.exit_code)
    if result.as_of:
        say(f"Every book can be published for {result.as_of}.", "green")
