"""Checks on the firm's own sensitivities, and the positions that those which pass them come to."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.pricing.ladder import ladder_pieces
from tasks.ingest import Table
from tasks.portfolio.books import SENSITIVITIES
from tasks.portfolio.contract_terms import ContractTerms, Piece, currency_series, curve_series
from tasks.portfolio.instrument_types.sensitivity import SENSITIVITY
from tasks.portfolio.instruments import Contract
from tasks.quality.checks import SensitivityCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES
from tasks.validate.gate import suites
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    did_you_mean,
    each_row,
    place,
    repeats,
    with_sound_books,
)
from tasks.validate.gate.judging import Gate
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.moved_rows import by_origin

_RISK = ["date", "book", "instrument", "factor"]
_SHAPE = list(Piece._fields[1:])
# The `near`, `far` and `power` of each. A gamma is the change in delta for 1%, and a DV01 the gain from a
# fall.
_PLAIN = {
    "delta": (0.0, 1.0, 1),
    "gamma": (0.0, math.sqrt(0.02), 2),
    "dv01": (0.0, -1e-4, 1),
    "vega": (0.0, 0.01, 1),
}

# A book, an instrument and a date.
Covered = tuple[str, str, date]


@dataclass(frozen=True)
class Sensitivities:
    """`positions` are laid out like the positions file's rows, with a contract for each piece."""

    positions: pd.DataFrame
    rows: pd.DataFrame  # the sound ones, as they were given
    rejections: list[Finding]
    superseded: list[Finding]
    contracts: list[Contract]
    currencies: Collection[str]  # those that are named as a factor, and have no series of their own


def check_sensitivities(
    table: Table,
    days: Dates,
    terms: Terms,
    first_priced: Mapping[str, int],
    config: Config,
    gate: Gate,
) -> Sensitivities:
    rows, superseded = by_origin(with_sound_books(table.rows), days, config.books)
    rows = rows.reset_index(drop=True)
    day = day_of(days, dates_of(rows))
    is_vega = rows["measure"] == "vega"
    ladders = rows.groupby([*_RISK, "measure"], observed=True, dropna=False)["shift"]
    is_rung = (rows["measure"] == "ladder") | (is_vega & (ladders.transform("count") > 1))
    # A vega by spot shift takes its spot from the instrument's ladder.
    spots = (
        rows["factor"]
        .astype(object)
        .where(rows["measure"] == "ladder")
        .groupby([rows[name] for name in _RISK[:-1]], observed=True, dropna=False)
    )
    rows["spot"] = spots.transform("first").where(is_vega & is_rung & (spots.transform("nunique") == 1), "")
    lowest = ladders.transform("min")
    highest = ladders.transform("max")
    rows["shift"] = (
        (rows["shift"] / np.where(np.maximum(-lowest, highest) >= 1, 100, 1))
        .round(12)
        .where(is_rung | (rows["shift"] != 0))
    )
    derived = {
        "is_of_unknown_factor": _first_known(rows, terms, first_priced, config) > day,
        "is_one_sided": (is_rung & ~((lowest < 0) & (highest > 0))).to_numpy(),
        "has_stray_shift": (~is_rung & rows["shift"].notna()).to_numpy(),
        "lacks_spot": (
            is_vega
            & is_rung
            & ((rows["spot"] == "") | rows["shift"].isna() | ~any_of_risk(rows, rows["shift"] == 0))
        ).to_numpy(),
        "is_repeated": repeats(rows, [*_RISK, "measure", "shift"]) >= 0,
    }
    failed = gate.judge("sensitivities", suites.SENSITIVITIES, columns_of(rows) | derived).first_failed()
    rejections = []
    is_bad = np.isin(np.arange(len(rows)), list(failed))
    for position, row in zip(
        np.flatnonzero(is_bad).tolist(), each_row(rows, np.flatnonzero(is_bad)), strict=True
    ):
        priced = (name for name, first in first_priced.items() if first <= day[position])
        nearest = (
            did_you_mean(row.factor, priced)
            if row.factor and derived["is_of_unknown_factor"][position]
            else ""
        )
        cause = failed[position].fault.format_map(row._asdict()).rstrip(".")
        known = None if row.date is None else int(day[position])
        rejections.append(
            Finding(
                SensitivityCheck.INVALID_SENSITIVITY,
                f"{place(row)}: {cause}.{nearest}",
                Subject.of_positions(row.book + SENSITIVITIES, book=row.book, instrument=row.instrument),
                Span(known),
                date_of(row),
            )
        )
    # A bad row rejects its snapshot, whose other rows may then not make whole ladders.
    is_spoilt = (
        pd.Series(is_bad).groupby([rows["date"], rows["book"]], observed=True, dropna=False).transform("any")
    )
    sound = rows[~is_spoilt]
    pieces = _pieces(sound)
    contracts, names = _contracts(pieces, first_priced, config)
    factors = {*pieces["factor"].unique(), *pieces["spot"].unique()}
    positions = pd.concat(
        [
            pieces.assign(instrument=names),
            rows[is_bad].assign(instrument=None),
        ]
    )
    positions = positions.assign(
        value=np.nan, stated_value=np.nan, share=np.nan, is_trade=False, is_left_out=False
    )
    return Sensitivities(
        positions.astype({"instrument": "category"}).reset_index(drop=True),
        sound,
        rejections,
        superseded,
        contracts=contracts,
        currencies=CURRENCIES.intersection(factors - first_priced.keys()),
    )


def _nodes(config: Config) -> dict[str, tuple[str, int]]:
    return {
        f"{name} {tenor}": (name, node)
        for name, curve in config.curves.items()
        for node, tenor in enumerate(curve.nodes)
    }


def _first_known(
    rows: pd.DataFrame, terms: Terms, first_priced: Mapping[str, int], config: Config
) -> np.ndarray:
    """The day from which each row's factor is one that its measure can be on."""
    factors = rows["factor"].cat
    is_dv01 = rows["measure"] == "dv01"
    is_vega = rows["measure"] == "vega"
    priced, node, currency = np.array(
        [
            *(
                (
                    first_priced.get(name, math.inf) if terms[name].needs_prices else math.inf,
                    name in _nodes(config),
                    name in CURRENCIES,
                )
                for name in factors.categories
            ),
            (0, 0, 0),
        ]
    )[factors.codes].T
    is_without_prices = np.where(is_dv01, node, currency * ~is_vega) == 1
    return np.where(is_without_prices & np.isinf(priced), 0, priced)


def any_of_risk(rows: pd.DataFrame, picked: "pd.Series[bool]") -> "pd.Series[bool]":
    """Whether any row of the same instrument and factor is picked, in that book on that date."""
    return picked.groupby([rows[name] for name in _RISK], observed=True, dropna=False).transform("any")


def _pieces(rows: pd.DataFrame) -> pd.DataFrame:
    """A ladder is the whole P&L by spot shift, so it stands in for a delta and a gamma beside it."""
    is_rung = rows["shift"].notna()
    has_ladder = any_of_risk(rows, rows["measure"] == "ladder")
    is_vega = (rows["measure"] == "vega") & (rows["shift"].fillna(0) == 0)
    plain = rows[is_vega | ~(is_rung | (has_ladder & rows["measure"].isin(["delta", "gamma"])))].assign(
        spot=""
    )
    shapes = np.array([*(_PLAIN.get(name, (0, 0, 0)) for name in plain["measure"].cat.categories), (0, 0, 0)])
    near, far, power = shapes[plain["measure"].cat.codes].T
    parts = [
        plain.assign(near=near, far=far, power=power, least=-np.inf, most=np.inf, quantity=plain["value"])
    ]
    if is_rung.any():
        rungs = rows[is_rung].assign(
            ladder=rows[is_rung].groupby([*_RISK, "measure"], observed=True).ngroup()
        )
        at_zero = rungs.drop_duplicates("ladder").assign(shift=0.0, value=0.0)
        rungs = (
            pd.concat([rungs, at_zero]).drop_duplicates(["ladder", "shift"]).sort_values(["ladder", "shift"])
        )
        found = ladder_pieces(
            rungs["ladder"].to_numpy(), rungs["shift"].to_numpy(), rungs["value"].to_numpy()
        )
        parts.append(
            rungs.iloc[found.rung].assign(**{name: getattr(found, name) for name in (*_SHAPE, "quantity")})
        )
    return pd.concat(parts, ignore_index=True)


def _contracts(
    pieces: pd.DataFrame, first_priced: Mapping[str, int], config: Config
) -> tuple[list[Contract], np.ndarray]:
    """The contracts that the pieces are positions in, and the name of each piece's."""
    key = ["instrument", "factor", "spot", "measure", *_SHAPE]
    number = pieces.groupby(key, observed=True, sort=False).ngroup().to_numpy()
    contracts = []
    for row in each_row(pieces[key], np.unique(number, return_index=True)[1]):
        piece = Piece(row.measure, row.near, row.far, int(row.power), row.least, row.most)
        series, node = _series(row, first_priced, config)
        contracts.append(
            Contract(
                f"{row.instrument} {(row.factor, row.spot, *piece)}",
                type=SENSITIVITY,
                terms=ContractTerms(underlying=row.factor, piece=piece, node=node),
                series=series,
                label=row.instrument,
            )
        )
    return contracts, np.array([each.name for each in contracts], object)[number]


def _series(row: Any, first_priced: Mapping[str, int], config: Config) -> tuple[dict[str, str], int]:
    """What a sensitivity is to, as its pricer names it, and which node if that is a curve."""
    name = row.factor
    if row.measure == "dv01" and name not in first_priced:
        curve, node = _nodes(config)[name]
        return {"curve": curve_series(curve)}, node
    if row.measure == "dv01":
        return {"rate": name}, 0
    if row.measure == "vega":
        return {"volatility": name} | ({"underlying": _priced(row.spot, first_priced)} if row.spot else {}), 0
    return {"underlying": _priced(name, first_priced)}, 0


def _priced(name: str, first_priced: Mapping[str, int]) -> str:
    return name if name in first_priced else currency_series(name)


def covered_since(given: Sensitivities, terms: Terms, first_priced: Mapping[str, int]) -> list[Covered]:
    """The instruments without prices or terms, from the day of a book's first sensitivities of them."""
    since = given.rows.groupby(["book", "instrument"], observed=True)["date"].min().dropna()
    return [
        (book, name, when.date())
        for book, name, when in since.reset_index().itertuples(index=False)
        if name not in first_priced and terms[name].needs_prices
    ]


def without_covered(positions: pd.DataFrame, covered: Sequence[Covered]) -> pd.DataFrame:
    """Empties the positions that their sensitivities stand for."""
    since = pd.DataFrame(covered, columns=["book", "instrument", "since"]).astype({"since": "datetime64[s]"})
    keys = positions[["book", "instrument"]].astype(object)
    is_covered = (
        keys.merge(since.astype({"book": object, "instrument": object}), "left")["since"].to_numpy()
        <= positions["date"].to_numpy()
    )
    return positions.assign(**{name: positions[name].mask(is_covered, 0.0) for name in ("quantity", "value")})
