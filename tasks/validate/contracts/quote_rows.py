"""Choosing the rows of the price files that are the contracts' own prices, or *quotes*."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.pricing.contracts import NONE
from tasks.portfolio.contract_market import ContractMarket
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import dates_of, day_of
from tasks.validate.prices.overrides import Override


@dataclass(frozen=True, kw_only=True)
class QuoteRows:
    """A row a quote, in order of contract and day."""

    contract: Integers
    name: np.ndarray
    day: Integers
    price: Floats  # NaN if it has a problem
    problem: np.ndarray  # why it cannot be used, or None
    places: pd.DataFrame

    def place(self, row: int) -> str:
        file, number = self.places.iloc[row]
        return str(file) if pd.isna(number) else f"{file}, row {number:.0f}"

    @property
    def has_next(self) -> Booleans:
        """Whether the next row is of the same contract."""
        return np.append(self.contract[1:] == self.contract[:-1], False)


def quotes_in_use(
    prices: pd.DataFrame, market: ContractMarket, days: Dates, last_priced: int, overrides: Sequence[Override]
) -> QuoteRows:
    """Each contract's quotes, from the latest by the day when it is first held until it expires."""
    quoted = {
        contract.name: number
        for number, contract in enumerate(market.listed.instruments)
        if contract.is_usable and contract.type.quoting
    }
    rows = _on_business_days(prices, quoted, days)
    rows = _overridden(rows, overrides, quoted)
    rows = _while_needed(rows, market, last_priced)
    rows = _one_a_day(rows)

    names = np.array([each.name for each in market.listed.instruments], object)
    contract = rows["contract"].to_numpy(np.int64)
    is_sound = rows["problem"].isna().to_numpy()
    return QuoteRows(
        contract=contract,
        name=names[contract],
        day=rows["day"].to_numpy(np.int64),
        price=np.where(is_sound, rows["close"].to_numpy(float), np.nan),
        problem=np.where(is_sound, np.array(None), rows["problem"].to_numpy(object)),
        places=rows[["file", "row"]],
    )


def _on_business_days(prices: pd.DataFrame, quoted: Mapping[str, int], days: Dates) -> pd.DataFrame:
    """The rows of the `quoted` contracts, with each one's number and day."""
    names = prices["instrument"].cat
    # A row without a name takes the last entry.
    number_of_name = np.array([*(quoted.get(name, NONE) for name in names.categories), NONE])
    numbers = number_of_name[names.codes.to_numpy()]
    rows: pd.DataFrame = prices[numbers != NONE].assign(contract=numbers[numbers != NONE])
    rows = rows.assign(day=day_of(days, dates_of(rows)), problem=rows["problem"].astype(object))
    is_on_business_day: Booleans = np.append(days, np.datetime64("NaT"))[rows["day"]] == dates_of(rows)
    return rows[is_on_business_day]


def _overridden(rows: pd.DataFrame, overrides: Sequence[Override], quoted: Mapping[str, int]) -> pd.DataFrame:
    changes = [each for each in overrides if each.instrument in quoted and each.action in ("replace", "drop")]
    if not changes:
        return rows
    keys = pd.MultiIndex.from_frame(rows[["contract", "day"]])
    rows = rows[~keys.isin([(quoted[each.instrument], each.day) for each in changes])]
    added = [
        {"contract": quoted[each.instrument], "day": each.day, "close": each.value, "file": each.place}
        for each in changes
        if each.action == "replace"
    ]
    if not added:
        return rows
    return pd.concat([rows.astype({"file": object}), pd.DataFrame(added)], ignore_index=True)


def _while_needed(rows: pd.DataFrame, market: ContractMarket, last_priced: int) -> pd.DataFrame:
    rows = rows[(rows["day"] <= last_priced) & (rows["day"] < market.listed.expiry[rows["contract"]])]
    until_first_held = rows["day"].where(rows["day"] <= market.first_held[rows["contract"]], 0)
    first_needed = until_first_held.groupby(rows["contract"]).transform("max")
    return rows[rows["day"] >= first_needed]


def _one_a_day(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in order, with a problem wherever a day has two prices, or an empty one."""
    rows = rows.drop_duplicates(["contract", "day", "close"]).sort_values(["contract", "day"], kind="stable")
    disagrees = rows.duplicated(["contract", "day"], keep=False)
    rows.loc[disagrees, "problem"] = "Two rows give different prices. Remove one."
    rows.loc[rows["problem"].isna() & rows["close"].isna(), "problem"] = "The price is empty. Fill it in."
    return rows.drop_duplicates(["contract", "day"], keep="last")
