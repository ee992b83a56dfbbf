"""What `tailrun check` has found, a group for each check."""

from collections.abc import Iterable
from dataclasses import dataclass

from flows.cli.terminal import say
from tasks.quality.findings import Finding
from tasks.settings.tables import QualitySettings

# From the least severe to the most.
_STYLES = {"info": "dim", "warning": "yellow", "critical": "red"}
_SHOWN_A_CHECK = 10


@dataclass(frozen=True)
class _Group:
    """What the findings under one heading have in common."""

    check: str
    severity: str
    is_over: bool

    @property
    def urgency(self) -> tuple[bool, int]:
        return not self.is_over, list(_STYLES).index(self.severity)


def show_findings(findings: Iterable[Finding], quality: QualitySettings, *, show_all: bool) -> None:
    """Print the findings. The most urgent come last, where they stay on the screen."""
    messages: dict[_Group, list[str]] = {}
    for finding in sorted(findings, key=lambda finding: finding.day or 0):
        group = _Group(finding.check, quality.severity_for(finding), is_over=finding.is_moot)
        messages.setdefault(group, []).append(finding.message)
    for group in sorted(messages, key=lambda group: group.urgency):
        _show_group(group, messages[group], show_all=show_all)
    if messages:
        say()


def _show_group(group: _Group, messages: list[str], *, show_all: bool) -> None:
    heading = f"\n{group.severity}: {group.check} ({len(messages):,})"
    if group.is_over:
        say(f"{heading}, on earlier days only", "dim")
    else:
        say(heading, _STYLES[group.severity])
    shown = messages if show_all else messages[-_SHOWN_A_CHECK:]
    for message in shown:
        say(f"  {message}")
    if len(shown) < len(messages):
        say(f"  and {len(messages) - len(shown):,} earlier, which --all lists")
