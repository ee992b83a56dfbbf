"""A scenario's P&L by position, summed up: the total, and the positions that lose most."""

import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Floats, Integers, kernel
from tasks.quality.price_flags import Texts

_LOSERS = 3
# A decimal of 38 digits has room for this.
_LARGEST_WRITTEN = 1e30


def losers_as_json(losers: Integers, losses: Floats, names: Sequence[str]) -> Texts:
    """What `largest_losses` finds in each row, as a JSON object. Arrow joins the texts, for speed."""
    keys = [json.dumps(name, ensure_ascii=False) for name in names] or [""]
    parts = []
    for rank, (columns, sizes) in enumerate(zip(losers.T, losses.T, strict=True)):
        is_none = sizes == 0
        comma = ", " if rank else ""
        labels = pa.array([f"{comma}{key}: " for key in keys]).take(pa.array(columns, mask=is_none))
        amounts = pa.array(np.maximum(sizes, -_LARGEST_WRITTEN), mask=is_none)
        parts += [labels, amounts.cast(pa.decimal128(38, 2)).cast(pa.string())]
    texts = pc.binary_join_element_wise("{", *parts, "}", "", null_handling="replace")
    return np.asarray(texts.to_numpy(zero_copy_only=False))


@kernel
def largest_losses(pnl: Floats, noise: Floats) -> tuple[Floats, Integers, Floats]:
    """For each row: the sum, and the columns and sizes of the largest losses. A size of 0 is none."""
    totals = np.zeros(len(pnl))
    losers = np.zeros((len(pnl), _LOSERS), np.int64)
    losses = np.zeros((len(pnl), _LOSERS))
    for row in range(len(pnl)):
        for column in range(pnl.shape[1]):
            value = pnl[row, column]
            slot = _LOSERS - 1
            totals[row] += value
            if value < min(losses[row, slot], -noise[row]):
                while slot > 0 and losses[row, slot - 1] > value:
                    losers[row, slot] = losers[row, slot - 1]
                    losses[row, slot] = losses[row, slot - 1]
                    slot -= 1
                losers[row, slot] = column
                losses[row, slot] = value
        totals[row] = 0.0 if abs(totals[row]) <= noise[row] else totals[row]
    return totals, losers, losses
