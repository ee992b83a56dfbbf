"""How often the price checks catch a planted fault on its own day, and how often they flag real prices.

    python -m benchmarks.price_checks PRICES.csv

The file has a date column and a column of daily closes for each instrument.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from flows.pipeline import run_backfill
from tasks.portfolio.instruments import Instrument
from tasks.quality.checks import PriceCheck
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.settings.tables import QualitySettings
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.rows import check_price_rows
from tasks.validate.prices.series import check_price_series

# Each is a factor on the price, and whether it lasts.
FAULTS = {
    "a print 20% too high": (1.2, False),
    "a print 20% too low": (0.8, False),
    "a print 30% too low": (0.7, False),
    "a 3-for-2 split": (2 / 3, True),
    "a 5-for-4 split": (4 / 5, True),
}
_APART = 60  # days between the faults of one instrument
_ORDINARY = 0.02  # the most that the median instrument moves on an ordinary day
_WINDOW = 1000
_FLAG_A_WINDOW = (PriceCheck.SPIKE, PriceCheck.LIKELY_SPLIT, PriceCheck.LARGE_MOVE)


def caught_share(
    prices: pd.DataFrame, fault: tuple[float, bool], random: np.random.Generator, rounds: int = 5
) -> float:
    """The share of faults, planted on ordinary days, that draw a finding known on that very day."""
    (factor, lasts), caught = fault, []
    is_ordinary = (prices.pct_change().median(axis=1).abs() < _ORDINARY).to_numpy()
    for _ in range(rounds):
        values, planted = prices.to_numpy().copy(), set()
        offsets = random.permutation(max(_APART, prices.shape[1]))
        for column, name in enumerate(prices):
            for day in range(_APART + offsets[column], len(prices), _APART):
                if is_ordinary[day]:
                    values[day : None if lasts else day + 1, column] *= factor
                    planted.add((name, day))
        found = _moves_found(pd.DataFrame(values, prices.index, prices.columns))
        caught += [cell in found for cell in planted]
    return float(np.mean(caught))


def _moves_found(prices: pd.DataFrame) -> set[tuple[str | None, int | None]]:
    rows = prices.reset_index(names="date").melt("date", var_name="instrument", value_name="price")
    rows = rows.assign(close=rows.price, file="prices", row=rows.index, problem=None)
    rows = rows.astype(dict.fromkeys(("instrument", "file", "problem"), "category"))
    days, gate = prices.index.to_numpy("datetime64[D]"), Gate(QualitySettings())
    grid, _ = check_price_rows(rows, [Instrument(name) for name in prices], days, [], gate)
    findings = check_price_series(grid, days, [], gate).findings
    return {
        (each.instrument, each.day)
        for each in findings
        if each.check not in (PriceCheck.SPIKE, PriceCheck.STALE_PRICE)
    }


def statuses(prices: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """The status of each day's published VaR, for a book of each instrument and for their parent."""
    first, last = prices.index[_WINDOW].date(), prices.index[-1].date()
    prices.to_csv(folder / "prices.csv", index_label="date")
    positions = pd.DataFrame(
        {"date": first, "book": "all/" + prices.columns, "instrument": prices.columns, "value": 1e6}
    )
    positions.to_csv(folder / "positions.csv", index=False)
    closed = pd.bdate_range(prices.index[0], last).difference(prices.index).strftime("%Y-%m-%d")
    (folder / "tailrun.toml").write_text(
        f'calendar = "weekdays"\nextra_holidays = [{", ".join(closed)}]\n'
        'inputs = { prices = "prices.csv", positions = "positions.csv" }\n'
        'risk = { model = "hs", horizons = [1], confidence = [0.99] }\n'
        'backtest = { battery = "off" }\nreport = { enabled = false }\n'
    )
    run_backfill(load_config(folder / "tailrun.toml"), RunRequest("backfill", first, last))
    summary = pd.read_parquet(folder / "output" / "summary").astype({"as_of": "datetime64[s]"})
    return summary.pivot(index="as_of", columns="book", values="status")


def main() -> None:
    prices = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).dropna()
    print(f"{prices.shape[1]} instruments, {prices.index[0].date()} to {prices.index[-1].date()}\n")
    print("| planted | flagged that day |\n|---|--:|")
    for name, fault in FAULTS.items():
        print(f"| {name} | {caught_share(prices, fault, np.random.default_rng(0)):.1%} |")
    print(f"\nWith nothing planted, {len(_moves_found(prices)) / prices.size:.2%} of the prices are flagged.")
    with tempfile.TemporaryDirectory() as folder:
        status = statuses(prices, Path(folder))
        findings = pd.read_parquet(Path(folder) / "output" / "data_quality")
    lasting = findings[findings.check.isin(_FLAG_A_WINDOW)]
    print(f"These flag a whole window until they are accepted:\n{lasting[['date', 'instrument', 'check']]}")
    flagged = status != "ok"
    briefly = status.apply(lambda column: column.str.contains("price_jump|stale_price"))
    print("\n| days flagged | a book of one instrument | the book of all |\n|---|--:|--:|")
    for name, rows in (
        ("all years", flagged),
        ("all years, but for those", briefly),
        *((year, flagged.loc[year:year]) for year in ("2008", "2020")),
    ):
        print(f"| {name} | {rows.drop(columns='all').to_numpy().mean():.2%} | {rows['all'].mean():.2%} |")


if __name__ == "__main__":
    main()
