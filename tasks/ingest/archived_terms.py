"""What the snapshots that have rolled off their files said of their instruments, as the record has it.

The record gives it back as statements and as contracts' lines, which then go the way of the files' own.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tasks.ingest.archived import RECORD, Archive
from tasks.ingest.contract_lines.cells import LINE_TERMS, NUMERIC_FORMS
from tasks.ingest.contract_lines.columns import MARKET_DATA
from tasks.ingest.contract_lines.merging import ACCEPT
from tasks.ingest.holdings.batches import PositionBatches
from tasks.ingest.table import Note, Statement, Table, Term
from tasks.inputs import POSITIONS
from tasks.quality.checks import TermCheck
from tasks.settings.books import tidy_book

_PLACE = f"{RECORD}, row 1"
_STATED: tuple[Term, ...] = ("currency", "multiplier")


class ArchivedTerms:
    """The terms and own prices of the archived `positions`.

    What the files still hold and have stopped describing is not among them, so that its terms are missed.
    """

    def __init__(
        self, archive: Archive, positions: PositionBatches, prices: Table, instruments: Table | None
    ) -> None:
        self._archive = archive
        self._positions = positions
        self._listed = pd.DataFrame(columns=["instrument", "multiplier"])
        if instruments:
            self._listed = instruments.rows
        self._stated_by_prices = {(each.instrument, each.term) for each in prices.statements}
        self._sources = [each for each in archive.config.inputs.sources_of(POSITIONS) if each.terms]
        lines = positions.contracts
        self._lines = None if lines is None else lines[lines["uses_terms"]]
        self._on_lines = set() if self._lines is None else set(self._lines["instrument"])
        self._batches = [batch for batch in positions.batches if not batch.is_archived]
        self._sold = positions.instruments.difference(*(batch.instruments for batch in self._batches))

    def statements(self) -> Iterator[Statement]:
        """The currencies and multipliers that the rows of what a desk has sold stated."""
        listed = set(self._listed["instrument"])
        for name in sorted((self._sold & self._recorded.keys()) - listed):
            for term in ("currency",) if name in self._contracts else _STATED:
                value = self._recorded[name][term]
                if value not in (None, 1) and (name, term) not in self._stated_by_prices:
                    yield Statement(term, str(value), name, _PLACE, self._archive.since)
        # A desk does not borrow from those that go on holding what it has sold. Coming last, these
        # settle nothing and reject nothing.
        desks = self._archive.until.keys()
        for each in self._positions.statements if len(desks) > 1 else ():
            sellers = sorted(desk for desk in desks if (desk, each.instrument) not in self._held)
            if sellers and each.term in _STATED:
                yield replace(each, place=_PLACE, date=date.max, books=tuple(sellers))

    def lines(self) -> pd.DataFrame | None:
        """The contracts' lines of the record and of the files, oldest first."""
        own = self._positions.contracts
        if not self._contracts or (rows := self._rows()).empty:
            return own
        lines = rows.join(self._terms(), on="instrument").assign(
            price=self._prices(rows), uses_terms=True, lack=None, doubt=None
        )
        lines = pd.concat([each.astype(object) for each in (lines, own) if each is not None])
        types = {name: _type_of(term.form) for name, term in LINE_TERMS.items()}
        types |= {"date": "datetime64[s]", "price": "float64", "row": "int64", "uses_terms": "bool"}
        texts = [name for name in lines.columns if types.get(name, "str") == "str"]
        lines = lines.astype(types | dict.fromkeys(texts, "str")).astype(dict.fromkeys(texts, "category"))
        return lines.sort_values("date", kind="stable", ignore_index=True)

    def multipliers(self) -> dict[str, float]:
        """Those of the contracts that are sold. As recorded, they have a minor unit such as pence in them."""
        listed = set(self._listed.dropna(subset="multiplier")["instrument"])
        return {name: self._recorded[name]["multiplier"] for name in (self._contracts & self._sold) - listed}

    def doubts(self, overrides: Table | None) -> list[Note]:
        """Those that the lines raised. Each keeps its date, as it lasts until it is accepted."""
        if not self._contracts:
            return []
        is_doubt = (pc.field("check") == TermCheck.DOUBTFUL_TERMS) & pc.field("date").is_valid()
        rows = self._archive.store.read("data_quality", where=is_doubt).to_pylist()
        rows += self._accepted_doubts(overrides) if overrides else ()
        rolled_off = max(self._archive.until.values())
        return [
            Note(row["check"], row["message"].partition(ACCEPT)[0], row["instrument"], row["date"])
            for row in rows
            if row["instrument"] in self._contracts and row["date"] < rolled_off
        ]

    def _accepted_doubts(self, overrides: Table) -> Iterator[dict[str, Any]]:
        """Those that left the findings when their day was run again. Tonight's line is no new doubt."""
        rows = overrides.rows.dropna(subset="date")
        rows = rows[(rows["action"] == "accept") & rows["instrument"].isin(self._contracts)]
        accepted = {
            (name, str(day.date())) for name, day in zip(rows["instrument"], rows["date"], strict=True)
        }
        if not accepted:
            return
        is_finding = pc.field("table") == "data_quality"
        withdrawn = self._archive.store.read("restatements", columns=["table", "row"], where=is_finding)
        for row in map(json.loads, withdrawn["row"].to_pylist()):
            if row["check"] == TermCheck.DOUBTFUL_TERMS and (row["instrument"], row["date"]) in accepted:
                yield row | {"date": date.fromisoformat(row["date"])}

    @cached_property
    def _recorded(self) -> Mapping[str, Mapping[str, Any]]:
        if not (names := sorted(self._sold | self._on_lines)):
            return {}
        rows = self._archive.store.read("input_terms", where=pc.field("instrument").isin(names)).to_pylist()
        contents = ((row["instrument"], json.loads(row["content"])[0]) for row in rows)
        # The overrides are in the same table.
        return {name: content for name, content in contents if "multiplier" in content}

    @cached_property
    def _contracts(self) -> set[str]:
        """Those whose lines may have given their terms."""
        return {name for name, terms in self._recorded.items() if self._sources and "maturity" in terms}

    @cached_property
    def _held(self) -> set[tuple[str, str]]:
        """Each desk's instruments in the newest files."""
        return self._pairs(self._batches[-1].rows()) if self._batches else set()

    def _pairs(self, rows: pd.DataFrame) -> set[tuple[str, str]]:
        pairs = rows[["book", "instrument"]].dropna().drop_duplicates().itertuples(index=False)
        return {(self._desk(book), name) for book, name in pairs}

    def _desk(self, book: str) -> str:
        return self._archive.config.books.origin(tidy_book(book))

    def _rows(self) -> pd.DataFrame:
        """The archived rows of contracts, but for those of a desk that takes the terms from elsewhere."""
        batches = [batch.rows() for batch in self._positions.batches if batch.is_archived]
        rows = pd.concat(
            each.loc[each["instrument"].isin(self._contracts), ["date", "book", "instrument", "file", "row"]]
            for each in batches
        ).astype({"book": object, "instrument": object})
        fed = [(bool(each.source.terms), book) for each in self._positions.layouts for book in each.books]
        without_terms = {self._desk(book) for has_terms, book in fed if not has_terms}
        without_terms -= {self._desk(book) for has_terms, book in fed if has_terms}
        borrowed = self._held - (set() if self._lines is None else self._pairs(self._lines))
        desks = rows["book"].map({book: self._desk(book) for book in rows["book"].unique()})
        is_borrowed = pd.MultiIndex.from_arrays([desks, rows["instrument"]]).isin(list(borrowed))
        return rows[~(is_borrowed | desks.isin(without_terms).to_numpy())].reset_index(drop=True)

    def _terms(self) -> pd.DataFrame:
        """By contract. What the configuration gives the lines, it would have given the older ones too."""
        terms = {name: dict(self._recorded[name]) for name in self._contracts}
        if self._lines is not None:
            configured = {"multiplier", *MARKET_DATA}.union(*(each.terms for each in self._sources))
            whole = self._lines[self._lines["lack"].isna()].drop_duplicates("instrument")
            for line in whole[whole["instrument"].isin(list(terms))].to_dict("records"):
                terms[line["instrument"]] |= {name: line[name] for name in configured & LINE_TERMS.keys()}
        return pd.DataFrame(list(terms.values()), list(terms), list(LINE_TERMS), object)

    def _prices(self, rows: pd.DataFrame) -> np.ndarray:
        """Each row's own price. That of a weekend is kept under the next business day."""
        dates = rows["date"].to_numpy("datetime64[D]")
        days = self._archive.config.business_calendar.days(dates.min(), dates.max() + 30)
        dates = days[np.searchsorted(days, dates)]
        is_own = pc.field("instrument").isin(sorted(self._contracts))
        columns = ["date", "instrument", "price"]
        kept = self._archive.store.read(
            "input_prices", dates.min().item(), dates.max().item(), columns, is_own
        )
        prices = kept.to_pandas(date_as_object=False).set_index(columns[:2])["price"]
        return np.asarray(prices.reindex(pd.MultiIndex.from_arrays([dates, rows["instrument"]])), float)


def _type_of(form: str) -> str:
    if form == "date":
        return "datetime64[s]"
    return "float64" if form in NUMERIC_FORMS else "str"
