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
    from tasks.settings.config import load_config
    from tasks.settings.models import configured_models

    settings = load_config(config)
    configured_models(settings)
    result = preflight(settings, date.date() if date else None)
    for line in (f"Read {result.contents}.", *result.notes):
        say(line)

    by_check: dict[str, list[str]] = {}
    for finding in sorted(result.findings, key=lambda finding: finding.day or 0):
        by_check.setdefault(finding.check, []).append(finding.message)
    severities = {name: settings.quality.severity_of(name) for name in by_check}
    for name in sorted(by_check, key=lambda name: list(_STYLES).index(severities[name])):
        messages = by_check[name] if show_all else by_check[name][-_SHOWN_A_CHECK:]
        say(f"\n{severities[name]}: {name} ({len(by_check[name]):,})", _STYLES[severities[name]])
        for message in messages:
            say(f"  {message}")
        if len(messages) < len(by_check[name]):
            say(f"  and {len(by_check[name]) - len(messages):,} earlier, which --all lists")

    if by_check:
        say()
    for book, reason in result.withheld.items():
        say(f"{book} would be withheld on {result.as_of}: {reason}", "red")
    if result.withheld or "critical" in severities.values():
        raise typer.Exit(DataError.exit_code)
    if result.as_of:
        say(f"Every book can be published for {result.as_of}.", "green")
