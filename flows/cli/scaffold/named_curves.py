"""The `[curves]` tables for the curves that the holdings' `terms` name, from series named after tenors."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from flows.cli.scaffold.draft import Draft
from tasks.formats import a_few
from tasks.ingest import Table
from tasks.settings.currencies import CURRENCIES
from tasks.settings.curves import CurveSettings, tenor_months

# Like "10 Yr", "UST 3M" or "DGS3MO". Without a unit, as in "DGS10", the number is of years.
_NAMED_AFTER_TENOR = re.compile(r"(?P<family>\D*?)[ _-]?(?P<length>\d+(?:\.\d+)?)(?P<unit> ?[a-z]*)", re.I)


def with_named_curves(draft: Draft, holdings: Table, prices: Table | None) -> Draft:
    """The draft with a table for each curve whose series can be told, and a remark on each."""
    currencies = _currencies_of_curves(draft, holdings)
    families = _families(prices.rows) if prices else {}
    for name, currency in currencies.items():
        fitting = [family for family in families if name.casefold() in " ".join(family).casefold()]
        if not fitting and len(currencies) == 1:
            fitting = list(families)
        if len(fitting) != 1:
            draft = draft.remarking(
                f"Which series make up the curve {name} cannot be told. Add [curves.{name}] with "
                f'currency = "{currency}" and nodes = {{ "2Y" = "SERIES", "10Y" = "SERIES" }}.'
            )
            continue
        curve = CurveSettings(currency=currency, nodes=families[fitting[0]])
        draft = replace(draft, curves={**draft.curves, name: curve}).remarking(
            f"The curve {name} is taken to be par yields in {currency}, in percent: "
            f"{a_few(list(curve.nodes.values()))}. If it is not, correct [curves.{name}]."
        )
    return draft


def _currencies_of_curves(draft: Draft, holdings: Table) -> dict[str, str]:
    """Each curve's currency: the one that it is named for, or else that of most of its lines, or the base."""
    stated = {each.instrument: each.text for each in holdings.statements if each.term == "currency"}
    currencies = {}
    if (lines := holdings.contracts) is not None:
        for name, own in lines.groupby("curve")["instrument"]:
            usual = own.astype(object).map(stated).mode()
            currencies[str(name)] = next((code for code in usual if code in CURRENCIES), draft.currency)
    for source in draft.positions:
        if isinstance(by_cell := source.terms.get("curve"), dict):
            currencies |= {str(name): cell for cell, name in by_cell.items() if cell in CURRENCIES}
    return currencies


def _families(prices: pd.DataFrame) -> dict[tuple[str, str], dict[str, str]]:
    """The series by tenor, for each group of several that are named alike: by that name, or by their file."""
    families: dict[tuple[str, str], dict[str, str]] = {}
    series = prices.dropna(subset="instrument").drop_duplicates("instrument")
    for name, file in zip(series["instrument"], series["file"], strict=True):
        found = _NAMED_AFTER_TENOR.fullmatch(name)
        if found and (found["family"] or found["unit"]):
            with suppress(ValueError):
                months = tenor_months(found["length"] + (found["unit"] or "Y"))
                tenor = f"{months}M" if months % 12 else f"{months // 12}Y"
                family = found["family"], "" if found["family"] else PurePath(file).stem
                families.setdefault(family, {})[tenor] = name
    return {family: nodes for family, nodes in families.items() if len(nodes) > 1}
