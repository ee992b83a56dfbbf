"""The series behind the charts: a row a book, a column a business day."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Floats
from tasks.report.day_status import Row
from tasks.report.headline import IS_HEADLINE, counted_rows
from tasks.report.published import Published, by_book
from tasks.settings.calendars import Dates
from tasks.settings.config import REGULATORY_CONFIDENCE, firm_records

_DIGITS = 4
# Higher powers of ten are not exact as floats.
_LARGEST_EXPONENT = 22
_IS_HYPOTHETICAL = pc.field("basis") == "hypothetical"


class ChartSeries:
    """What the charts draw, and by book the rows that were read with it.

    `exceptions` include those that are pending or waived. `bases` are those that were judged in the window,
    and `spells` the first and the last day of each model and regime.
    """

    def __init__(self, published: Published) -> None:
        self._published = published
        self._names = pa.array(list(published.books), pa.string())
        judged = _judged(published)
        official = counted_rows(judged, published.books.values())
        columns = ["as_of", "book", "model", "regime", "es", "exceptions", "capital", "multiplier"]
        summary = published.store.read("summary", published.eve, published.as_of, columns)

        self.exceptions = by_book(official.filter(pc.field("reason").is_valid()))
        in_window = official.filter(pc.field("as_of") >= published.window_start)
        self.bases = by_book(in_window.group_by(["book", "basis"]).aggregate([]))
        self.spells = _spells(summary.filter(pc.field("as_of") >= published.first))
        self._series = self._official_series(official, summary)
        self._var_by_model = self._each_models_var(judged)

    def of(self, position: int) -> dict[str, Any]:
        """The series that a book has, by its position among the books."""

        def present(series: dict[str, Floats]) -> dict[str, list[float]]:
            rows = ((name, values[position]) for name, values in series.items())
            return {name: row.tolist() for name, row in rows if np.isfinite(row).any()}

        return {**present(self._series), "models": list(present(self._var_by_model).items())}

    def _official_series(self, official: pa.Table, summary: pa.Table) -> dict[str, Floats]:
        published = self._published
        days = published.days
        # A forecast is drawn on the day that it was for, beside the P&L that it was judged by.
        eves = np.append(np.datetime64(published.eve), days[:-1])
        columns = ["as_of", "book", "horizon_days", "confidence", "var_lower", "var_upper"]
        intervals = published.store.read("intervals", published.eve, published.as_of, columns, IS_HEADLINE)
        columns = ["as_of", "book", "hypothetical", "clean", "reported"]
        pnl = published.store.read("pnl", published.first, published.as_of, columns)
        series = {
            **self._laid_out(official.filter(_IS_HYPOTHETICAL), days, "var"),
            **self._laid_out(summary, eves, "es"),
            **self._laid_out(intervals, eves, "var_lower", "var_upper"),
            **self._laid_out(summary, days, "exceptions", "capital", "multiplier"),
            **self._laid_out(pnl, days, "hypothetical", "clean", "reported"),
        }
        # Sums are taken before rounding, and over the days that have both.
        has_both = np.isfinite(series["clean"] + series["reported"])
        for name in ("clean", "reported"):
            total = np.cumsum(np.where(has_both, series[name], 0), axis=1)
            series[name] = np.where(has_both, total, np.nan)
        return {name: rounded(values) for name, values in series.items()}

    def _each_models_var(self, judged: pa.Table) -> dict[str, Floats]:
        by_model = {}
        for model in sorted(set(judged["model"].unique().to_pylist()) - set(firm_records())):
            own = judged.filter(pc.field("model") == model)
            by_model[model] = rounded(self._laid_out(own, self._published.window, "var")["var"])
        return by_model

    def _laid_out(self, rows: pa.Table, days: Dates, *columns: str) -> dict[str, Floats]:
        """Each column as a grid of books by days, with NaN where there is no row."""
        book = pc.index_in(rows["book"], self._names).fill_null(-1).to_numpy()
        day = pc.index_in(rows["as_of"], pa.array(days)).fill_null(-1).to_numpy()
        shown = (book >= 0) & (day >= 0)
        grids = {name: np.full((len(self._names), len(days)), np.nan) for name in columns}
        for name, grid in grids.items():
            grid[book[shown], day[shown]] = rows[name].to_numpy()[shown]
        return grids


def _judged(published: Published) -> pa.Table:
    """The firm's record on all the charted days, and each model's on hypothetical P&L in the window."""
    is_firms = pc.field("model").isin(firm_records())
    is_compared = (pc.field("as_of") >= published.window_start) & _IS_HYPOTHETICAL
    where = (pc.field("confidence") == REGULATORY_CONFIDENCE) & (is_firms | is_compared)
    return published.judged(published.first, published.as_of, ["var", "pnl", "reason"], where)


def _spells(summary: pa.Table) -> dict[str, list[Row]]:
    spells = summary.group_by(["book", "model", "regime"]).aggregate([("as_of", "min"), ("as_of", "max")])
    return by_book(spells.sort_by("as_of_min"))


def rounded(values: Floats) -> Floats:
    """The values to four significant digits, which is all that a chart shows, and a quarter of the bytes."""
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(values))) + 1 - _DIGITS
    exponent = np.clip(np.nan_to_num(exponent), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    # One of these is 1. A negative power of ten is not exact, and would leave a tail of digits.
    up = 10 ** np.maximum(exponent, 0)
    down = 10 ** np.maximum(-exponent, 0)
    result: Floats = np.round(values * down / up) * up / down
    return result
