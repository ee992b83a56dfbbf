"""Makes the contracts' lines rows of the instruments and of the prices. What those files say goes first."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tasks.formats import a_few
from tasks.ingest.archived import RECORD
from tasks.ingest.contract_lines.cells import LINE_TERMS
from tasks.ingest.records.instruments_file import WITH_CONTRACTS
from tasks.ingest.table import Note, Table
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES
from tasks.portfolio.option_symbols import SpeltTerms, terms_in_symbol
from tasks.quality.checks import TermCheck
from tasks.settings.calendars import Calendar

# Of these, a row of the instruments file is expected to say the same. It may well name another curve.
_OF_THE_ISSUE = ("type", "maturity", "coupon", "strike", "right")
# Exports round a coupon to two decimals, and give either the last day of trading or the expiry.
_LEEWAY = {"coupon": 0.0051, "maturity": pd.Timedelta(days=2)}
# Two custodians' prices of one day may differ by so much.
_PRICES_APART = 0.01
# What follows each doubt in its finding.
ACCEPT = " If all is right, add an `accept` override for "


@dataclass(frozen=True)
class CarriedTerms:
    """What must be known, beside its row, of a contract whose terms stand in the holdings."""

    since: Mapping[str, date] = field(default_factory=dict)  # the date of the first line that gave them
    by_book: Mapping[str, Mapping[str, date]] = field(default_factory=dict)  # the same, for each book's lines
    doubts: Sequence[Note] = ()  # each with its instrument, and the date from which it holds
    multipliers: Mapping[str, float] = field(default_factory=dict)  # as last used, of those that are sold


def with_terms(
    instruments: Table | None, lines: pd.DataFrame, recorded: CarriedTerms
) -> tuple[Table | None, CarriedTerms]:
    """The instruments, with each contract's first whole line as its row, or in the empty cells of its row."""
    places = ["instrument", "file", "row", "problem"]
    listed = pd.DataFrame(columns=places) if instruments is None else instruments.rows
    rows = listed.reindex(columns=listed.columns.union(list(WITH_CONTRACTS.names), sort=False)).astype(object)
    stated = rows.dropna(subset="instrument").drop_duplicates("instrument").set_index("instrument")

    first = lines[lines["lack"].isna() & lines["uses_terms"]].drop_duplicates("instrument").astype(object)
    first = first.set_index("instrument")
    own_type = stated["type"].reindex(first.index)
    first = first[(own_type.isna() | (own_type == first["type"])) & ~first.index.isin(_whole(stated))]
    for name in LINE_TERMS:
        rows[name] = rows[name].where(rows[name].notna(), rows["instrument"].map(first[name]))
    added = first[~first.index.isin(stated.index)].reset_index().reindex(columns=rows.columns)
    rows = _typed(pd.concat([rows, added.astype(object)], ignore_index=True))

    # Whoever lists a contract in full has decided how it is valued.
    doubted = lines[lines["doubt"].notna() & lines["instrument"].isin(first.index)]
    doubts = {
        line.instrument: _doubt(line, line.doubt) for line in _each(doubted.drop_duplicates("instrument"))
    }
    earlier_doubts = [each for each in recorded.doubts if each.instrument in first.index]
    for doubt in (*earlier_doubts, *_contradictions(lines[lines["file"] != RECORD], rows, stated.index)):
        if (earlier := doubts.get(doubt.instrument)) is None or str(doubt.date) < str(earlier.date):
            doubts[doubt.instrument] = doubt
    by_book: dict[str, dict[str, date]] = {}
    for line in _each(lines[lines["uses_terms"]].drop_duplicates(["instrument", "book"])):
        by_book.setdefault(line.instrument, {})[line.book] = line.date.date()
    since = {str(name): when.date() for name, when in first["date"].items()}
    carried = replace(recorded, since=since, by_book=by_book, doubts=list(doubts.values()))
    if first.empty:
        return instruments, carried
    return replace(instruments or Table(rows, (), {}), rows=rows), carried


def _whole(stated: pd.DataFrame) -> list[str]:
    """The contracts whose rows have all that their types require, or leave it to an option's symbol."""
    is_symbol = np.array([terms_in_symbol(name) is not None for name in stated.index], bool)
    stated = stated.copy()
    stated.loc[is_symbol, list(SpeltTerms._fields)] = "spelt"
    return [
        name
        for declared in CONTRACT_TYPES.values()
        for name in stated[stated["type"] == declared.name].dropna(subset=list(declared.required_terms)).index
    ]


def _typed(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, in the types in which an instruments file is read."""
    types = dict.fromkeys(rows.columns, "category") | dict.fromkeys(WITH_CONTRACTS.numbers, "float64")
    dates = [name for name, term in LINE_TERMS.items() if term.form == "date"]
    return rows.astype(types | dict.fromkeys(dates, "datetime64[s]") | {"row": "int64"})


def _each(rows: pd.DataFrame) -> Iterator[Any]:
    return iter(rows.itertuples())


def _doubt(line: Any, text: str) -> Note:
    message = f"{line.file}, row {line.row}: {line.instrument}: {text}"
    return Note(TermCheck.DOUBTFUL_TERMS, message, line.instrument, line.date.date())


def _contradictions(lines: pd.DataFrame, rows: pd.DataFrame, listed: Collection[str]) -> Iterator[Note]:
    """A doubt for each line whose terms are not those in use."""
    in_use = {row.instrument: row for row in _each(rows[rows["type"].isin(list(CONTRACT_TYPES))][::-1])}
    for line in _each(lines.drop_duplicates(["instrument", *LINE_TERMS])):
        if (row := in_use.get(line.instrument)) is None:
            continue
        # A type is only inferred where the source does not use its terms.
        names = _OF_THE_ISSUE[0 if line.uses_terms else 1 :] if line.instrument in listed else LINE_TERMS
        for name in names:
            given = getattr(line, name)
            used = getattr(row, name)
            if pd.isna(used) and pd.notna(given) and line.instrument not in listed:
                used = {"multiplier": 1, **CONTRACT_TYPES[row.type].optional_terms}.get(name) or "not given"
            # Without `terms`, the unit of a line's coupon has not been settled.
            may_be = (given, 100 * given) if name == "coupon" and not line.uses_terms else (given,)
            if pd.notna(given) and pd.notna(used) and all(_differ(name, each, used) for each in may_be):
                where = f"at {row.file}, row {row.row}, which is used. Correct the one that is wrong."
                if row.file == RECORD:
                    where = "on the record, which is used. To correct that, list it in the instruments file."
                yield _doubt(line, f"the {name} is {_shown(given)} here, and {_shown(used)} {where}")
                break


def _differ(name: str, given: Any, used: Any) -> bool:
    if name in _LEEWAY:
        return bool(abs(given - used) > _LEEWAY[name])
    return bool(given != (LINE_TERMS[name].usual_spelling(used) if isinstance(used, str) else used))


def _shown(term: Any) -> str:
    return f"{term:%Y-%m-%d}" if isinstance(term, pd.Timestamp) else str(term).removesuffix(".0")


def with_quotes(prices: Table, lines: pd.DataFrame, instruments: Table | None, calendar: Calendar) -> Table:
    """The prices, with those of each contract's lines until the price files begin to give its own."""
    if instruments is None:
        return prices
    types = instruments.rows["type"]
    quoted = instruments.rows["instrument"][
        types.isin([name for name, each in CONTRACT_TYPES.items() if each.quoting])
    ]
    quotes = lines[lines["uses_terms"] & lines["price"].notna() & lines["instrument"].isin(quoted)]
    if quotes.empty:
        return prices
    # The holdings of a weekend count from the next business day, and so do their prices.
    dates = quotes["date"].to_numpy("datetime64[D]")
    days = calendar.days(dates.min(), dates.max() + 30)
    quotes = quotes.assign(date=days[np.searchsorted(days, dates)].astype("datetime64[s]"), written=dates)
    quotes = quotes[quotes["written"] == quotes.groupby(["instrument", "date"])["written"].transform("max")]
    own = prices.rows[prices.rows["instrument"].isin(quotes["instrument"].cat.categories)]
    priced_from = own.groupby("instrument")["date"].min().reindex(quotes["instrument"]).to_numpy()
    quotes = quotes[~(quotes["date"] >= priced_from)]
    # Prices that are further apart both go on, and are refused.
    first = quotes.groupby(["instrument", "date"])["price"].transform("first")
    is_repeat = quotes.duplicated(["instrument", "date"]) & (
        (quotes["price"] / first - 1).abs() <= _PRICES_APART
    )
    quotes = quotes.assign(close=quotes["price"], problem=None).astype(
        {"problem": prices.rows["problem"].dtype}
    )
    quotes = quotes[~is_repeat]
    return replace(
        prices, rows=pd.DataFrame({name: _joined(cells, quotes[name]) for name, cells in prices.rows.items()})
    )


def _joined(first: "pd.Series[Any]", second: "pd.Series[Any]") -> Any:
    if not isinstance(first.dtype, pd.CategoricalDtype):
        return np.concatenate([first.to_numpy(), second.astype(first.dtype).to_numpy()])
    return pd.api.types.union_categoricals(
        [first, second.cat.remove_unused_categories()], sort_categories=True
    )


def unvalued(lines: pd.DataFrame, *others: Table | None) -> list[Note]:
    """A note for each snapshot's lines that lack a term, but for those that the `others` price or list."""
    valued = [name for table in others if table for name in table.rows["instrument"].cat.categories]
    lacking = lines[lines["lack"].notna() & ~lines["instrument"].isin(valued)]
    notes = []
    for _, own in lacking.groupby(["date", "file", "type", "lack"]):
        line = next(_each(own))
        names = a_few(list(own["instrument"].unique()))
        message = f"{line.file}, row {line.row}: {names} cannot be valued as {line.type}s: {line.lack}"
        notes.append(Note(TermCheck.MISSING_TERMS, message, date=line.date.date()))
    return notes
