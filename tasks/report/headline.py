"""The rows behind the headline figures: one day at 99%, on the record that counts."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from tasks.regimes import own_records
from tasks.report.day_status import Row
from tasks.settings.config import OFFICIAL, REGULATORY_CONFIDENCE

IS_HEADLINE = (pc.field("horizon_days") == 1) & (pc.field("confidence") == REGULATORY_CONFIDENCE)


def is_headline(row: Row) -> bool:
    """`IS_HEADLINE`, for a row that has been read."""
    return bool(row["horizon_days"] == 1 and row["confidence"] == REGULATORY_CONFIDENCE)


def counted_rows(traffic_light: pa.Table, books: Iterable[Row]) -> pa.Table:
    """The rows of the record that counts under each book's regime. `official` stands in before it begins."""
    regimes = {book["book"]: book["regime"] for book in books}
    is_own = pc.scalar(False)
    for record, regime in own_records().items():
        under_regime = pa.array([book for book, name in regimes.items() if name == regime.name], pa.string())
        is_own |= (pc.field("model") == record) & pc.field("book").isin(under_regime)
    own = traffic_light.filter(is_own)
    official = traffic_light.filter(pc.field("model") == OFFICIAL)
    if not len(own):
        return official
    keys = ["as_of", "book"]
    standing_in = official.join(own.select(keys), keys, join_type="left anti", use_threads=False)
    return pa.concat_tables([standing_in, own])
