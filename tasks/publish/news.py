"""What staging a block has brought that people must hear of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tasks.quality.findings import Finding
from tasks.quality.reasons import ExceptionReason
from tasks.regimes.declaration import COUNTABLE_BASES
from tasks.settings.config import REGULATORY_CONFIDENCE, counted_model
from tasks.store.merge import Changes

Row = dict[str, Any]

_REMOVALS = {
    ExceptionReason.RETAINED: "removed, but still counts",
    ExceptionReason.WAIVED: "removed and waived",
}


@dataclass(frozen=True)
class BlockNews:
    """New official exceptions, as rows of `traffic_light`, and the days of `summary` that were written."""

    exceptions: Sequence[Row] = ()
    written: Sequence[tuple[date, str]] = ()
    findings: Sequence[Finding] = ()  # those that the figures themselves have shown


def is_regulatory(regime: str | None) -> pc.Expression:
    """The rows of `traffic_light` that can count against a book."""
    return (
        (pc.field("model") == counted_model(regime))
        & (pc.field("horizon_days") == 1)
        & (pc.field("confidence") == REGULATORY_CONFIDENCE)
        & pc.field("basis").isin(COUNTABLE_BASES)
    )


def block_news(traffic_light: Changes, summary: pa.Table, regime: str | None) -> BlockNews:
    exceptions = traffic_light.added.filter(is_regulatory(regime) & pc.field("exception")).to_pylist()
    for old, new in _amended(traffic_light, regime):
        has_proved_a_loss = (old["reason"], new["reason"]) == (ExceptionReason.MISSING, ExceptionReason.LOSS)
        if _is_added(old, new) or has_proved_a_loss:
            exceptions.append(new)
    written = zip(summary["as_of"].to_pylist(), summary["book"].to_pylist(), strict=True)
    return BlockNews(exceptions, list(written))


def restated_exceptions(traffic_light: Changes, regime: str | None) -> Iterator[dict[str, str]]:
    """Each official exception that a restatement has added or removed."""
    for old, new in _amended(traffic_light, regime):
        where = {"as_of": str(new["as_of"]), "book": new["book"], "basis": new["basis"]}
        still_is_one = new["reason"] in (ExceptionReason.LOSS, ExceptionReason.MISSING)
        if old["exception"] and old["reason"] != new["reason"] and not still_is_one:
            yield where | {"change": _REMOVALS.get(new["reason"], "removed")}
        elif _is_added(old, new):
            yield where | {"change": "added"}


def _amended(changes: Changes, regime: str | None) -> Iterator[tuple[Row, Row]]:
    """The rows that can count and were changed, each as it was and as it is."""
    before = changes.before.filter(is_regulatory(regime)).to_pylist()
    after = changes.after.filter(is_regulatory(regime)).to_pylist()
    return zip(before, after, strict=True)


def _is_added(old: Row, new: Row) -> bool:
    return bool(new["exception"]) and not old["exception"]
