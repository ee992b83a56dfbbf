"""For `tailrun init`: price files whose columns are bare currencies, and may be exchange rates."""

from pathlib import Path

from tasks.ingest import Source, Table
from tasks.ingest.origins import find_origins
from tasks.settings.currencies import CURRENCIES, RARELY_TICKERS

HOW_TO_SAY = 'Add --rates "per EUR" (so much of each for a euro) or --rates "in USD" (dollars for each).'


def with_rates_told(sources: list[Source], table: Table, folder: Path) -> tuple[list[Source], list[str]]:
    """The sources, with `rates` set for the ECB's file, and the series whose way round cannot be told."""
    rows = table.rows[table.rows["instrument"].isin(CURRENCIES)]
    told = []
    ambiguous = list[str]()
    for source in sources:
        files = [origin.name for _, origin in find_origins([source], folder)]
        levels = rows[rows["file"].isin(files)].groupby("instrument", observed=True)["price"].median()
        names = set(map(str, levels.index))
        # Rates of the dollar and the yen, and none of the euro, which has always been dozens of yen.
        is_per_euro = (
            {"USD", "JPY"} <= names
            and "EUR" not in names
            and 80 < levels["JPY"] < 250
            and 0.8 < levels["USD"] < 1.7
        )
        told.append(source.model_copy(update={"rates": "per EUR"}) if is_per_euro else source)
        # AMD or COP among shares stays a share.
        if not is_per_euro and not RARELY_TICKERS.isdisjoint(names):
            ambiguous += sorted(names)
    return told, ambiguous
