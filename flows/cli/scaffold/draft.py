"""What `tailrun init` has worked out about a project, before it writes anything."""

from dataclasses import dataclass, field, replace

from tasks.ingest import Source
from tasks.settings.curves import CurveSettings


@dataclass(frozen=True, kw_only=True)
class ExamplePositions:
    """One made-up book, which holds these instruments from `start` on."""

    start: str = ""
    held: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()  # for a user who has no positions of their own


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A project's settings so far, and the `remarks` that tell the user how they were chosen."""

    calendar: str
    currency: str = "USD"
    prices: tuple[Source, ...] = ()
    positions: tuple[Source, ...] = ()  # the user's own; without any, the example stands in
    example: ExamplePositions = ExamplePositions()
    absolute: tuple[str, ...] = ()  # instruments whose prices have passed zero
    curves: dict[str, CurveSettings] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()

    def remarking(self, *remarks: str) -> "Draft":
        return replace(self, remarks=(*self.remarks, *remarks))
