"""What each line's figures mean: which is the position, which only checks it, and in which currency."""

from contextlib import suppress

import numpy as np
import pandas as pd

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.statements import column_texts, note_statements, term_in
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.formats.sheet import Flags, Floats
from tasks.ingest.holdings.foreign_cash import shown_by_weights
from tasks.ingest.holdings.layout import AMOUNTS, CURRENCY_CELL, OWN_FORM, HoldingsLayout
from tasks.ingest.holdings.lines import currency_in_labels
from tasks.ingest.records.file import note_currency_of_amounts, note_signs, note_terms, with_one_amount
from tasks.ingest.remedies import remedy
from tasks.quality.checks import FileCheck
from tasks.settings.currencies import code_of, may_mean
from tasks.settings.sources import Source

_AT_PAR = 1e-6


class Amounts:
    """The figures of one table's lines. `signs` are the currencies with which its values are marked."""

    def __init__(
        self, body: Body, layout: HoldingsLayout, signs: set[str], base: str, source: Source, notes: Notes
    ) -> None:
        self._body = body
        self._layout = layout
        self._signs = signs
        self._base = base
        self._source = source
        self._notes = notes
        # Each line's currency: under a title that just says so, that of its price, and that of its value.
        plain = [at for at in layout.terms if term_in(body.roles.header[at]) == "currency"]
        unknown = Labels.repeat(None, len(body))
        self._plain = column_texts(body, plain[0], "currency") if plain else unknown
        self._quoted_in = unknown
        if layout.quoted_in is not None:
            self._quoted_in = body.names(layout.quoted_in).map(_leading_code)
        self._valued_in = Labels.repeat(min(signs), len(body)) if len(signs) == 1 else self._plain

    def settled(
        self, rows: Columns, labels: list[Labels], is_cash: Flags, is_left_out: Flags, is_checked: bool
    ) -> Columns:
        """The rows with one of `quantity` and `value` each. Their terms go to the notes.

        If the table `is_checked`, a value beside a quantity is kept as its `stated_value`.
        """
        quantity, value = (np.where(is_left_out, np.nan, rows[name]) for name in ("quantity", "value"))
        has_both = np.isfinite(quantity + value) & ~is_cash
        stated = np.where(has_both & is_checked & ~self._is_in_third_currency(), value, np.nan)
        share = self._shares(rows, value) if is_checked else np.full(len(value), np.nan)
        note_statements(
            self._body, "valued_in", self._valued_in, Labels.repeat(None, len(value)), self._notes, has_both
        )
        rows = rows | {"quantity": quantity, "value": value}
        if is_cash.any():
            rows = self._with_cash(rows, labels, is_cash)
        rows["value"] = np.where(has_both, np.nan, rows["value"])
        self._note_terms(rows | {"value": np.where(is_cash, np.nan, rows["value"])})
        extras = {"stated_value": stated.astype(np.float32), "share": share.astype(np.float32)}
        return with_one_amount(rows, OWN_FORM) | extras

    @property
    def currencies(self) -> Labels:
        """That of each line's instrument, where the table gives it."""
        return self._plain if self._layout.quoted_in is None else self._quoted_in

    def valued_in_own_and_other(self) -> tuple[Flags, Flags]:
        """The lines that are surely valued in that, and surely not. A plain "Currency" leaves it open."""
        own, valued_in = (
            np.array([*map(self._currency_behind, each.labels), self._base])[each.codes]
            for each in (self.currencies, self._valued_in)
        )
        is_told = self._layout.quoted_in is not None or len(self._signs) == 1
        return (own == valued_in) & (is_told | (own == self._base)), own != valued_in

    def _with_cash(self, rows: Columns, labels: list[Labels], is_cash: Flags) -> Columns:
        """The rows, with each line of cash as so much of its currency.

        A line that gives only its value in the base currency keeps that value.
        """
        quantity = rows["quantity"].copy()
        value = rows["value"].copy()
        cash = np.flatnonzero(is_cash).tolist()
        currencies = [self._currency_of_cash(labels, row) for row in cash]
        is_foreign = is_cash.copy()
        is_foreign[cash] = [currency != self._base for currency in currencies]
        is_converted = self._is_converted(rows, is_foreign)
        # A quantity that only repeats such a value is no amount of the foreign currency.
        quantity[is_converted & np.isclose(quantity, rows["value"], rtol=_AT_PAR)] = np.nan
        for row, currency in zip(cash, currencies, strict=True):
            valued_in = self._base if is_converted[row] else self._currency_behind(self._valued_in.at(row))
            if currency == valued_in and not np.isnan(value[row]):
                quantity[row] = value[row]
            elif not np.nan_to_num(quantity[row]) and valued_in != self._base:
                subject = f"This cash in {currency} is valued in {valued_in}"
                problem = (
                    f"{subject}, which is not the base currency. Give its quantity, or correct "
                    "`base_currency`."
                )
                rows = rows | {"problem": rows["problem"].fill(np.array([row]), problem)}
            if np.nan_to_num(quantity[row]) or np.isnan(value[row]):
                value[row] = np.nan
            else:
                quantity[row] = np.nan
        names = Labels(np.where(is_cash, -1, rows["instrument"].codes), rows["instrument"].labels)
        names = names.fill(is_cash, Labels(np.arange(len(currencies)), currencies)).map(str)
        shown = ", ".join(map(str, self._body.rows[is_cash][:10]))
        more = " and more" if len(currencies) > 10 else ""
        self._notes.add("layout", f"read as cash: row {shown}{more}.")
        return rows | {"instrument": names, "quantity": quantity, "value": value}

    def _currency_of_cash(self, labels: list[Labels], row: int) -> str:
        own = currency_in_labels(labels, row) or self._quoted_in.at(row) or self._plain.at(row)
        return self._currency_behind(own or self._valued_in.at(row))

    def _is_converted(self, rows: Columns, is_foreign: Flags) -> Flags:
        """The foreign cash that is surely valued in the base currency. What may be either is flagged."""
        is_in_base = ~self._valued_in.where(lambda mark: not may_mean(mark, self._base))
        if len(self._signs) == 1 or not is_foreign.any():
            return is_foreign & is_in_base
        layout = self._layout
        weights = np.full(len(is_foreign), np.nan)
        if layout.weight is not None:
            # Weights only check, so those that cannot be read stop nothing.
            with suppress(Fault):
                weights = self._sizes_in(layout.weight, in_percent=True)
        is_converted, is_own = shown_by_weights(rows, weights, is_foreign, is_in_base & ~is_foreign)
        is_at_par = np.isclose(rows["quantity"], rows["value"], rtol=_AT_PAR) & (rows["value"] != 0)
        is_open = is_foreign & is_in_base & is_at_par & ~is_converted & ~is_own
        if is_open.any():
            first = np.flatnonzero(is_open)[rows["date"][is_open].argmin()]
            quantity, value = (layout.columns.header[layout.columns.found[name]] for name in AMOUNTS)
            self._notes.add(
                FileCheck.DOUBTFUL_COLUMN,
                f"the foreign cash in row {rows['row'][first]} has one figure as its quantity and its "
                f"value. It is taken to be in its own currency, but may be in {self._base} already."
                + remedy(self._source, "it is in its own", ignore=[value])
                + remedy(
                    self._source, f"it is in {self._base}, to hold every line by value", ignore=[quantity]
                ),
                date=np.datetime64(int(rows["date"][first]), "D").item(),
            )
        return is_converted

    def _currency_behind(self, mark: str | None) -> str:
        if mark is None or may_mean(mark, self._base):
            return self._base
        return code_of(mark) or {"$": "USD", "¥": "JPY"}.get(mark, mark)

    def _is_in_third_currency(self) -> Flags:
        """The lines whose value, in neither the base currency nor the instrument's, can check nothing."""
        is_foreign = self._valued_in.where(lambda mark: not may_mean(mark, self._base))
        if self._layout.quoted_in is None:
            return is_foreign & (self._plain.codes < 0)
        own = np.array([*self._quoted_in.labels, ""])[self._quoted_in.codes]
        valued_in = np.array([*map(self._currency_behind, self._valued_in.labels), ""])[self._valued_in.codes]
        return np.asarray(is_foreign & (own != valued_in))

    def _shares(self, rows: Columns, value: Floats) -> Floats:
        """Each line's part of its snapshot. A future is worth nothing, so its notional counts."""
        layout = self._layout
        size = np.abs(value)
        if "value" not in layout.columns.found and layout.weight is not None:
            size = self._sizes_in(layout.weight, in_percent=True)
        elif layout.notional is not None:
            size = np.fmax(size, self._sizes_in(layout.notional, in_percent=False))
        gross = pd.Series(size).groupby([rows["date"], rows["book"].codes]).transform("sum").to_numpy()
        return np.asarray(size / np.where(gross > 0, gross, np.nan))

    def _sizes_in(self, column: int, in_percent: bool) -> Floats:
        numbers, _ = self._body.numbers(column, errors_are_missing=True, in_percent=in_percent)
        return np.abs(numbers.values)

    def _note_terms(self, rows: Columns) -> None:
        body = self._body
        notes = self._notes
        if np.isfinite(rows["value"]).any():
            note_signs(body, self._signs, rows, OWN_FORM, notes)
        note_statements(body, "currency", self._quoted_in, rows["instrument"], notes, books=rows["book"])
        for column in self._layout.terms:
            term = term_in(body.roles.header[column])
            if term == "currency" and self._layout.quoted_in is not None:
                note_currency_of_amounts(
                    body, column, column_texts(body, column, term), rows, OWN_FORM, notes
                )
            elif term:
                note_terms(body, column, term, rows, OWN_FORM, notes)


def _leading_code(cell: str) -> str | None:
    found = CURRENCY_CELL.fullmatch(cell)
    return found[1] if found else None
