"""Finds the bonds and options among one table's lines, and gives each its own name, terms and price."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.statements import term_in
from tasks.ingest.contract_lines.bonds import settled_bonds
from tasks.ingest.contract_lines.cells import LINE_TERMS, SaidOnce, as_objects, read_cells
from tasks.ingest.contract_lines.columns import CONTRACT_COLUMNS, MARKET_DATA
from tasks.ingest.contract_lines.descriptions import A_BOND, NO_BOND, NO_COUPON, NOT_PLAIN, said_by, ticked
from tasks.ingest.contract_lines.names import IDENTITY, is_of_underlying, own_names, terms_in_name
from tasks.ingest.contract_lines.options import settled_options
from tasks.ingest.faults import Notes, listing
from tasks.ingest.formats.sheet import Flags
from tasks.portfolio.instrument_types.bond import BOND
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES
from tasks.portfolio.instrument_types.declaration import ContractType
from tasks.portfolio.instrument_types.option import OPTION
from tasks.portfolio.option_symbols import SpeltTerms
from tasks.settings.currencies import CURRENCIES
from tasks.settings.sources import Source

# What is kept of each contract's line, beside its terms.
_KEPT = ("date", "book", "instrument", "row", "price", "uses_terms", "lack", "doubt")


@dataclass(frozen=True, kw_only=True)
class Lines:
    """What the reader of holdings knows of a table's lines."""

    body: Body
    rows: Columns
    columns: Mapping[str, int]  # as `contract_columns` gives them
    described_by: list[int]  # the columns whose words may say what a line is
    labels: list[Labels]  # the columns of names
    is_holding: Flags  # neither cash nor left out
    currency: Labels  # the instrument's
    is_valued_in_it: Flags
    is_valued_in_another: Flags


def with_contracts_named(table: Lines, source: Source, notes: Notes) -> Columns:
    """The rows, where each contract has a name of its own. Their terms and prices go to the notes."""
    rows = table.rows
    has_terms = bool(source.terms) or not table.columns.keys().isdisjoint(("maturity", "strike"))
    if not (has_terms or any(map(terms_in_name, rows["instrument"].labels))):
        return rows
    body = table.body
    if source.terms:
        # A duration only checks, and a column of rights may be told by words that some days lack.
        titles = {name: body.roles.header[at] for name, at in table.columns.items()}
        notes.layout.columns |= {name: titles[name] for name in titles if name not in ("right", "duration")}
    texts = {body.roles.header[at] or str(at): body.names(at) for at in table.described_by}
    said = SaidOnce(source, [rows["instrument"], table.currency, *texts.values()], len(body))
    lines = _with_types(_with_spelt_terms(_lines(table, source), table.labels), texts, said)
    lines = _with_terms_said_once(lines, said)
    if source.terms:
        _note_unused_multiplier(lines, said, notes)
        lines = _settled(lines, notes)
    lines["instrument"] = own_names(lines, list(map(as_objects, table.labels)), bool(source.terms))
    _note_contracts(lines[lines["type"].isin(list(CONTRACT_TYPES))], source, notes)
    return rows | {
        "instrument": _as_labels(lines["instrument"]),
        "quantity": lines["quantity"].to_numpy(),
    }


def _lines(table: Lines, source: Source) -> pd.DataFrame:
    """A row for each line. One that is no sound holding has no terms."""
    body = table.body
    rows = table.rows
    multipliers = [at for at in table.described_by if term_in(body.roles.header[at]) == "multiplier"]
    lines = read_cells(
        body, dict(table.columns) | dict(zip(["multiplier"], multipliers, strict=False)), source
    )
    is_sound = table.is_holding & (rows["problem"].codes < 0) & (rows["instrument"].codes >= 0)
    # Money may be given a rate and a date. COP and ALL are issuers too.
    is_at_par = np.isclose(rows["quantity"], rows["value"], rtol=0.001)
    is_own_currency = as_objects(rows["instrument"]) == as_objects(table.currency)
    is_sound &= ~(rows["instrument"].where(CURRENCIES.__contains__) & (is_at_par | is_own_currency))
    lines = lines.where(pd.Series(is_sound), axis=0)
    if source.kind == "trades":
        lines[["price", "dirty_price"]] = np.nan
    coupon = table.columns.get("coupon")
    has_sign = coupon is not None and (
        "%" in body.roles.header[coupon] or body.names(coupon).where(lambda text: text.endswith("%"))
    )
    return lines.assign(
        date=rows["date"],
        book=pd.Series(as_objects(rows["book"]), dtype=object),
        row=rows["row"],
        instrument=pd.Series(as_objects(rows["instrument"]), dtype=object),
        is_sound=is_sound,
        quantity=rows["quantity"],
        own_value=np.where(table.is_valued_in_it & (source.kind != "trades"), rows["value"], np.nan),
        other_value=np.where(table.is_valued_in_another, rows["value"], np.nan),
        has_coupon_unit=bool(source.unit) | has_sign,
        doubt=pd.Series([None] * len(body), dtype=object),
    )


def _with_spelt_terms(lines: pd.DataFrame, labels: list[Labels]) -> pd.DataFrame:
    """The lines, with what an option's symbol or description adds to its cells."""
    lines["right"] = lines["right"].str.extract("^(call|put)", expand=False).astype(object)
    found: dict[int, SpeltTerms] = {}
    for names in reversed(labels):
        named = pd.Series(as_objects(names))[lines["is_sound"]].dropna()
        found |= {
            at: terms for at, name in zip(named.index, named, strict=True) if (terms := terms_in_name(name))
        }
    spelt = pd.DataFrame(list(found.values()), list(found), SpeltTerms._fields)
    for name, cells in spelt.astype({"maturity": "datetime64[s]", "strike": float}).items():
        lines[name] = lines[name].fillna(cells)
    struck = lines[lines["strike"].notna()]
    lines["is_of_underlying"] = lines.index.isin(
        [line.Index for line in struck.itertuples() if is_of_underlying(line)]
    )
    lines["underlying"] = lines["underlying"].mask(lines["is_of_underlying"], lines["instrument"])
    return lines


def _with_types(lines: pd.DataFrame, texts: Mapping[str, Labels], said: SaidOnce) -> pd.DataFrame:
    """The lines, each with the type that `terms` gives it, or else that its own terms and words do."""
    count = len(lines)
    not_plain = pd.Series(said_by(texts, NOT_PLAIN, count)).fillna(pd.Series(ticked(texts, NOT_PLAIN, count)))
    may_be_bond = lines["strike"].isna() & pd.isna(said_by(texts, NO_BOND, count))
    is_bill = may_be_bond & lines["maturity"].notna() & pd.notna(said_by(texts, NO_COUPON, count))
    lines["coupon"] = lines["coupon"].fillna(
        pd.Series(0.0, lines.index[is_bill & lines["unreadable"].isna()])
    )
    # Beside a future's expiry, a coupon of zero is only an empty cell.
    is_worth_nothing = ~(lines["coupon"] > 0) & (lines["own_value"] == 0)
    is_bond = may_be_bond & (lines[["coupon", "maturity"]].notna().all(axis=1) | (lines["coupon"] > 0))
    is_bond |= (
        may_be_bond
        & lines["maturity"].notna()
        & (pd.notna(said_by(texts, A_BOND, count)) | not_plain.notna())
    )
    is_bond &= ~is_worth_nothing
    by_terms = lines["type"].mask(is_bond, BOND.name).mask(lines["strike"].notna(), OPTION.name)
    if every := said.for_all("type"):
        by_terms = by_terms.mask(lines["maturity"].notna(), every)
    stated = said.by_line("type").where(lines["is_sound"])
    return lines.assign(type=stated.fillna(by_terms), is_vouched_for=stated.notna(), not_plain=not_plain)


def _with_terms_said_once(lines: pd.DataFrame, said: SaidOnce) -> pd.DataFrame:
    """The lines with the terms that their types take: a table's entry, else the cell, else the one value."""
    underlying = lines["underlying"].copy()
    for name in list(LINE_TERMS)[1:]:
        takers = [each.name for each in CONTRACT_TYPES.values() if _takes(each, name)]
        is_taken = lines["type"].isin(takers)
        cells = lines[name]
        # These tell a line of any type from others of its name.
        if name not in IDENTITY:
            cells = cells.where(is_taken)
        if (value := said.for_all(name)) is not None:
            cells = cells.mask(is_taken & cells.isna(), value)
        by_line = said.by_line(name, underlying, lines["underlying"]).where(is_taken | (name == "multiplier"))
        lines[name] = cells.mask(by_line.notna(), by_line).astype(cells.dtype)
    prices = said.by_line("price").map(lambda word: word or said.for_all("price"))
    return lines.assign(is_dirty=prices == "dirty", is_said_clean=prices == "clean")


def _note_unused_multiplier(lines: pd.DataFrame, said: SaidOnce, notes: Notes) -> None:
    """Say where a `multiplier` in `terms` does nothing. One for the options on a share is not the share's."""
    is_meant = said.by_line("multiplier").notna()
    takers = [each.name for each in CONTRACT_TYPES.values() if _takes(each, "multiplier")]
    if said.for_all("multiplier") is not None and not lines["type"].isin(takers).any():
        is_meant[:] = True
    names = lines["instrument"][is_meant & lines["is_sound"] & ~lines["type"].isin(list(CONTRACT_TYPES))]
    if len(names):
        notes.add(
            "assumed",
            f"the `multiplier` in `terms` is not used for {listing(names.unique(), 3)}: it is for contracts "
            "that state their terms. Give it in the instruments file, or for all lines set `scale` to "
            "{ quantity = ... }.",
        )


def _settled(lines: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The lines, with what their own figures tell of their units."""
    for declared, settle in ((BOND, settled_bonds), (OPTION, settled_options)):
        is_whole = lines[_own_terms(declared)].notna().all(axis=1)
        if (is_chosen := is_whole & (lines["type"] == declared.name)).any():
            settled = settle(lines[is_chosen], notes)
            for name in ("quantity", "multiplier", "coupon", "price", "doubt"):
                lines.loc[is_chosen, name] = settled[name]
    return lines


def _takes(declared: ContractType, name: str) -> bool:
    if name == "multiplier":
        return declared.takes_stated_multiplier
    return name in (*declared.terms, *declared.ignored_terms)


def _own_terms(declared: ContractType) -> list[str]:
    """Those that it requires, and that a file can know."""
    return [name for name in declared.required_terms if name not in MARKET_DATA]


def _note_contracts(contracts: pd.DataFrame, source: Source, notes: Notes) -> None:
    if contracts.empty:
        return
    contracts = contracts.assign(uses_terms=bool(source.terms))
    if not source.terms:
        # They are only set against the instruments file.
        contracts = contracts.sort_values("date", kind="stable").drop_duplicates(["instrument", *IDENTITY])
    contracts["lack"] = pd.Series(list(map(_lack, contracts.itertuples())), contracts.index, object)
    for name, own in contracts[contracts["lack"].isna()].groupby("type"):
        defaults = CONTRACT_TYPES[str(name)].optional_terms.items()
        taken = [f"{term} {value}" for term, value in defaults if value and own[term].isna().any()]
        if taken:
            notes.add(
                "assumed", f"each {name} was given the {' and '.join(taken)}. To change that, set `terms`."
            )
    for name in (*_KEPT, *LINE_TERMS):
        cells = contracts[name]
        is_text = not (pd.api.types.is_numeric_dtype(cells) or pd.api.types.is_datetime64_dtype(cells))
        notes.contracts[name] = _as_labels(cells) if is_text else cells.to_numpy()


def _lack(line: Any) -> str | None:
    """What keeps a line from being valued by its terms, with the remedy."""
    declared = CONTRACT_TYPES[line.type]
    if pd.notna(line.unreadable):
        return (
            f"a cell in column {line.unreadable} cannot be read. Correct it, or add the column to `ignore`."
        )
    required = [
        *declared.required_terms,
        *(["multiplier"] if declared.takes_stated_multiplier and line.uses_terms else []),
    ]
    if not (lacking := [name for name in required if pd.isna(getattr(line, name))]):
        return None
    example = ", ".join(f'{name} = "..."' for name in lacking)
    in_file = [name for name in lacking if name in CONTRACT_COLUMNS and name not in MARKET_DATA]
    by_column = f', or `columns` to {{ {in_file[0]} = "..." }}' if in_file else ""
    return f"nothing gives the {' or the '.join(lacking)}. Set `terms` to {{ {example} }}{by_column}."


def _as_labels(texts: "pd.Series[Any]") -> Labels:
    codes, labels = pd.factorize(texts)
    return Labels(codes.astype(np.int32), list(labels))
