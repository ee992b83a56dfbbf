"""What staging a block has brought that people must hear of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tasks.quality.reasons import ExceptionReason
from tasks.settings.bases import COUNTABLE_BASES
from tasks.settings.config import OFFICIAL, REGULATORY_CONFIDENCE
from tasks.store.merge import Changes

Row = dict[str, Any]

# The rows of `traffic_light` that can count against a book.
IS_REGULATORY = (
    (pc.field("model") == OFFICIAL)
    & (pc.field("horizon_days") == 1)
    & (pc.field("confidence") == REGULATORY_CONFIDENCE)
    & pc.field("basis").isin(COUNTABLE_BASES)
)
_REMOVALS = {
    ExceptionReason.RETAINED: "removed, but still counts",
    ExceptionReason.WAIVED: "removed and waived",
}


@dataclass(frozen=True)
class BlockNews:
    """New official exceptions, as rows of `traffic_light`, and the days of `summary` that were written."""

    exceptions: Sequence[Row] = ()
    written: Sequence[tuple[date, str]] = ()


def block_news(traffic_light: Changes, summary: pa.Table) -> BlockNews:
    exceptions = traffic_light.added.filter(IS_REGULATORY & pc.field("exception")).to_pylist()
    for old, new in _amended(traffic_light):
        has_proved_a_loss = (old["reason"], new["reason"]) == (ExceptionReason.MISSING, ExceptionReason.LOSS)
        if _is_added(old, new) or has_proved_a_loss:
            exceptions.append(new)
    written = zip(summary["as_of"].to_pylist(), summary["book"].to_pylist(), strict=True)
    return BlockNews(exceptions, list(written))


def restated_exceptions(traffic_light: Changes) -> Iterator[dict[str, str]]:
    """Each official exception that a restatement has added or removed."""
    for old, new in _amended(traffic_light):
        where = {"as_of": str(new["as_of"]), "book": new["book"], "basis": new["basis"]}
        still_is_one = new["reason"] in (ExceptionReason.LOSS, ExceptionReason.MISSING)
        if old["exception"] and old["reason"] != new["reason"] and not still_is_one:
            yield where | {"change": _REMOVALS.get(new["reason"], "removed")}
        elif _is_added(old, new):
            yield where | {"change": "added"}


def _amended(changes: Changes) -> Iterator[tuple[Row, Row]]:
    before, after = (rows.filter(IS_REGULATORY).to_pylist() for rows in (changes.before, changes.after))
    return zip(before, after, strict=True)


def _is_added(old: Row, new: Row) -> bool:
    return bool(new["exception"]) and not old["exception"]
