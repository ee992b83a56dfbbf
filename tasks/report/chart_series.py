"""The series behind the charts: a row a book, a column a business day."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Floats
from tasks.report.published import Published, by_book
from tasks.report.status import IS_HEADLINE, counted_rows
from tasks.settings.calendars import Dates
from tasks.settings.config import OFFICIAL, OFFICIAL_FRTB, REGULATORY_CONFIDENCE

_DIGITS = 4


class ChartSeries:
    def __init__(self, published: Published) -> None:
        self.published = published
        self._names = pa.array(list(published.books), pa.string())
        store = published.store
        as_of = published.as_of
        days = published.days
        in_challenge = (pc.field("as_of") >= published.window[0].item()) & (
            pc.field("basis") == "hypothetical"
        )
        judged = published.judged(
            published.first,
            as_of,
            ["var", "pnl", "reason"],
            (pc.field("confidence") == REGULATORY_CONFIDENCE)
            & (pc.field("model").isin([OFFICIAL, OFFICIAL_FRTB]) | in_challenge),
        )
        official = counted_rows(judged, published.books.values())
        self.marked = by_book(official.filter(pc.field("reason").is_valid()))
        pairs = official.filter(pc.field("as_of") >= published.window[0].item())
        self.bases = by_book(pairs.group_by(["book", "basis"]).aggregate([]))

        columns = ["as_of", "book", "model", "regime", "es", "exceptions", "capital", "multiplier"]
        summary = store.read("summary", published.eve, as_of, columns)
        spells = summary.filter(pc.field("as_of") >= published.first).group_by(["book", "model", "regime"])
        self.spells = by_book(spells.aggregate([("as_of", "min"), ("as_of", "max")]).sort_by("as_of_min"))

        # A forecast is drawn on the day that it was for, beside the P&L that it was judged by.
        eves = np.append(np.datetime64(published.eve), days[:-1])
        columns = ["as_of", "book", "horizon_days", "confidence", "var_lower", "var_upper"]
        intervals = store.read("intervals", published.eve, as_of, columns, IS_HEADLINE)
        pnl = store.read(
            "pnl", published.first, as_of, ["as_of", "book", "hypothetical", "clean", "reported"]
        )
        series = {
            **self._laid_out(official.filter(pc.field("basis") == "hypothetical"), days, "var"),
            **self._laid_out(summary, eves, "es"),
            **self._laid_out(intervals, eves, "var_lower", "var_upper"),
            **self._laid_out(summary, days, "exceptions", "capital", "multiplier"),
            **self._laid_out(pnl, days, "hypothetical", "clean", "reported"),
        }
        for name in ("clean", "reported"):
            # Sums are taken before rounding, and over the days that have both.
            has_both = np.isfinite(series["clean"] + series["reported"])
            total = np.cumsum(np.where(has_both, series[name], 0), axis=1)
            series[name] = np.where(has_both, total, np.nan)
        self._series = {name: rounded(values) for name, values in series.items()}
        self._models = {
            model: rounded(
                self._laid_out(judged.filter(pc.field("model") == model), published.window, "var")["var"]
            )
            for model in sorted(set(judged["model"].unique().to_pylist()) - {OFFICIAL, OFFICIAL_FRTB})
        }

    def of(self, position: int) -> dict[str, Any]:
        """The series that a book has, by its position among the books."""

        def present(series: dict[str, Floats]) -> dict[str, list[float]]:
            rows = ((name, values[position]) for name, values in series.items())
            return {name: row.tolist() for name, row in rows if np.isfinite(row).any()}

        return {**present(self._series), "models": list(present(self._models).items())}

    def _laid_out(self, rows: pa.Table, days: Dates, *columns: str) -> dict[str, Floats]:
        book = pc.index_in(rows["book"], self._names).fill_null(-1).to_numpy()
        day = pc.index_in(rows["as_of"], pa.array(days)).fill_null(-1).to_numpy()
        shown = (book >= 0) & (day >= 0)
        grids = {name: np.full((len(self._names), len(days)), np.nan) for name in columns}
        for name, grid in grids.items():
            grid[book[shown], day[shown]] = rows[name].to_numpy()[shown]
        return grids


def rounded(values: Floats) -> Floats:
    """To four significant digits, which is all that a chart shows, and a quarter of the bytes."""
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(values))) + 1 - _DIGITS
    exponent = np.clip(np.nan_to_num(exponent), -22, 22)
    up = 10 ** np.maximum(exponent, 0)
    down = 10 ** np.maximum(-exponent, 0)
    result: Floats = np.round(values * down / up) * up / down
    return result
