"""From sound rows of sensitivities to *pieces*: each is a term of the P&L, held as a contract of its own."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.pricing.ladder import ladder_pieces
from tasks.portfolio.contract_terms import ContractTerms, Piece, currency_series, curve_series
from tasks.portfolio.instrument_types.sensitivity import SENSITIVITY
from tasks.portfolio.instruments import Contract
from tasks.settings.config import Config
from tasks.settings.curves import tenor_months
from tasks.validate.gate.input_rows import each_row

# The columns that say which risk a row is of.
RISK = ["date", "book", "instrument", "factor"]
# Those that give a piece's formula, beside its measure.
_FORMULA = list(Piece._fields[1:])
# The `near`, `far` and `power` of each. A gamma is the change in delta for 1%, and a DV01 the gain from a
# fall.
_PLAIN_FORMULAS = {
    "delta": (0.0, 1.0, 1),
    "gamma": (0.0, math.sqrt(0.02), 2),
    "dv01": (0.0, -1e-4, 1),
    "vega": (0.0, 0.01, 1),
}
_NO_FORMULA = (0, 0, 0)


def any_of_risk(rows: pd.DataFrame, picked: "pd.Series[bool]") -> "pd.Series[bool]":
    """Whether any row of the same instrument and factor is picked, in that book on that date."""
    return picked.groupby([rows[name] for name in RISK], observed=True, dropna=False).transform("any")


def curve_nodes(config: Config) -> dict[str, tuple[str, int]]:
    """Each node's curve and its place on it, by the name that a DV01 gives it."""
    return {
        f"{name} {tenor}": (name, node)
        for name, curve in config.curves.items()
        for node, tenor in enumerate(curve.nodes)
    }


def node_named(factor: str, config: Config) -> str | None:
    """The name of the node that a factor means, however it spells the tenor."""
    factor = " ".join(factor.split())
    for name, curve in config.curves.items():
        if factor.startswith(f"{name} "):
            with suppress(ValueError):
                node = curve.months.index(tenor_months(factor.removeprefix(name)))
                return f"{name} {list(curve.nodes)[node]}"
    return None


def pieces_of(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each piece, with its formula and its `quantity`."""
    is_rung = rows["shift"].notna()
    # A ladder is the whole P&L by spot shift, so it stands in for a delta and a gamma beside it.
    is_in_ladder = any_of_risk(rows, rows["measure"] == "ladder") & rows["measure"].isin(["delta", "gamma"])
    # The rungs of a vega add only what it differs by from that at no shift.
    is_vega_at_spot = (rows["measure"] == "vega") & (rows["shift"].fillna(0) == 0)
    pieces = [_plain_pieces(rows[is_vega_at_spot | ~(is_rung | is_in_ladder)])]
    if is_rung.any():
        pieces.append(_ladder_pieces(rows[is_rung]))
    return pd.concat(pieces, ignore_index=True)


def _plain_pieces(rows: pd.DataFrame) -> pd.DataFrame:
    measures = rows["measure"].cat
    formulas = [_PLAIN_FORMULAS.get(name, _NO_FORMULA) for name in measures.categories]
    near, far, power = np.array([*formulas, _NO_FORMULA])[measures.codes].T
    return rows.assign(
        spot="", near=near, far=far, power=power, least=-np.inf, most=np.inf, quantity=rows["value"]
    )


def _ladder_pieces(rungs: pd.DataFrame) -> pd.DataFrame:
    """A ladder that has no rung at a shift of zero gets one, of zero."""
    rungs = rungs.assign(ladder=rungs.groupby([*RISK, "measure"], observed=True).ngroup())
    at_zero = rungs.drop_duplicates("ladder").assign(shift=0.0, value=0.0)
    rungs = pd.concat([rungs, at_zero]).drop_duplicates(["ladder", "shift"]).sort_values(["ladder", "shift"])
    found = ladder_pieces(rungs["ladder"].to_numpy(), rungs["shift"].to_numpy(), rungs["value"].to_numpy())
    return rungs.iloc[found.rung].assign(**{name: getattr(found, name) for name in (*_FORMULA, "quantity")})


def contracts_of(
    pieces: pd.DataFrame, first_priced: Mapping[str, int], config: Config
) -> tuple[list[Contract], np.ndarray]:
    """The contracts that the pieces are positions in, and the name of each piece's."""
    key = ["instrument", "factor", "spot", "measure", *_FORMULA]
    number = pieces.groupby(key, observed=True, sort=False).ngroup().to_numpy()
    _, first_of_each = np.unique(number, return_index=True)
    contracts = [_contract(row, first_priced, config) for row in each_row(pieces[key], first_of_each)]
    return contracts, np.array([each.name for each in contracts], object)[number]


def _contract(row: Any, first_priced: Mapping[str, int], config: Config) -> Contract:
    piece = Piece(row.measure, row.near, row.far, int(row.power), row.least, row.most)
    series, node = _series(row, first_priced, config)
    return Contract(
        f"{row.instrument} {(row.factor, row.spot, *piece)}",
        type=SENSITIVITY,
        terms=ContractTerms(underlying=row.factor, piece=piece, node=node),
        series=series,
        label=row.instrument,
    )


def _series(row: Any, first_priced: Mapping[str, int], config: Config) -> tuple[dict[str, str], int]:
    """What a sensitivity is to, as its pricer names it, and which node if that is a curve."""
    name = row.factor
    if row.measure == "dv01" and name not in first_priced:
        curve, node = curve_nodes(config)[name]
        return {"curve": curve_series(curve)}, node
    if row.measure == "dv01":
        return {"rate": name}, 0
    if row.measure == "vega" and row.spot:
        return {"volatility": name, "underlying": _price_series(row.spot, first_priced)}, 0
    if row.measure == "vega":
        return {"volatility": name}, 0
    return {"underlying": _price_series(name, first_priced)}, 0


def _price_series(name: str, first_priced: Mapping[str, int]) -> str:
    """A factor's own series or, for a currency without one, its rate into the base currency."""
    return name if name in first_priced else currency_series(name)
