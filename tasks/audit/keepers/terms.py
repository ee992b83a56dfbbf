"""The keeper of the instruments' terms, and of the overrides."""

import json
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from riskmodels.numerics.arrays import Booleans
from tasks.assemble.as_used import UNDATED
from tasks.audit.keepers.keeper import Keeper, Row
from tasks.audit.keepers.needed_series import is_of_kept_series, kept_series
from tasks.audit.periods import Period, periods_of
from tasks.portfolio.instruments import Instrument, with_type_named
from tasks.store.arrays import as_numpy


class TermsKeeper(Keeper):
    """Each needed instrument's terms under a nominal date, and its overrides under theirs."""

    def periods(self) -> Iterator[Period]:
        content: dict[tuple[date, str], list[object]] = {
            (UNDATED, instrument.name): [instrument.recorded_terms()] for instrument in self._instruments()
        }
        for each in self.inputs.as_used.overrides:
            if each.date <= self.last_date and (UNDATED, each.instrument) in content:
                override = {"action": each.action, "value": each.value, "reason": each.reason}
                content.setdefault((each.date, each.instrument), []).append(override)
        rows = [(pd.Timestamp(when), name, json.dumps(items)) for (when, name), items in content.items()]
        return periods_of(self.table, pd.DataFrame(rows, columns=["date", "instrument", "content"]))

    def _instruments(self) -> list[Instrument]:
        market = self.inputs.market
        kept = list(compress(market.instruments, kept_series(self.inputs, self.last)))
        if contracts := market.contracts:
            held = compress(contracts.listed.instruments, contracts.first_held <= self.last)
            kept += (each for each in held if each.type.can_be_listed)
        return kept

    def is_emptied(self, period: str) -> bool:
        return True

    def is_withdrawn(self, on_record: pa.Table) -> Booleans:
        is_history = as_numpy(on_record["date"]) <= np.datetime64(self.last_date)
        return np.asarray(is_history & is_of_kept_series(on_record, self.inputs, self.last))

    def named_values(self, row: Row) -> Mapping[str, Any]:
        if row.get("date") == UNDATED:
            return self._in_the_users_words(super().named_values(row))
        # Overrides other than a split show in the price.
        overrides = json.loads(row.get("content", "[]"))
        return {"split": next((each["value"] for each in overrides if each["action"] == "split"), None)}

    def _in_the_users_words(self, recorded: Mapping[str, Any]) -> dict[str, Any]:
        terms = with_type_named(dict(recorded))
        returns = "absolute" if terms.pop("is_absolute") else "relative"
        is_at_home = terms["currency"] in (None, "", self.inputs.market.currencies[0])
        return terms | {
            "currency": "the base currency" if is_at_home else terms["currency"],
            "returns": returns,
        }
