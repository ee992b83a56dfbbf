"""Reads a column of numbers, however they are grouped, signed and decorated."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.ingest.cells.vocabulary import CURRENCY_CODES, MISSING, NOT_AVAILABLE
from tasks.ingest.faults import Fault, quote
from tasks.ingest.formats.sheet import BLANKS, Column, Flags, Floats, Integers

# These patterns serve both Arrow (RE2) and Python.
_SYMBOL = r"(?:US|HK|NZ|[ACRS])?\$|[€£¥₹₩₽₺₪]|zł|Kč|Ft|kr\.?|Fr\."
_CURRENCY = f"{CURRENCY_CODES}|GBp|{_SYMBOL}"
_GAP = " \u00a0\u2009\u202f"
_SIGN = "[-+−–]"
_DECORATED = (
    # EUR1 is a code, not an amount.
    rf"^(?P<before>(?:{_SIGN}|\(|(?:{CURRENCY_CODES}|GBp)[{_GAP}]|{_SYMBOL}|[{_GAP}])*)"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,'’{_GAP}]*[0-9.,])?(?:[eE][-+]?[0-9]+)?)"
    rf"(?P<after>(?:{_SIGN}|\)|{_CURRENCY}|[{_GAP}])*)$"
)
# What may stand before and after the digits, joined by a bar, and whether that makes the number negative.
_NEGATIVE = {"": False, "+|": False, "|": False, "-|": True, "|-": True, "(|)": True}
_OTHER = {".": ",", ",": "."}


def _grammar(decimal: str) -> str:
    """The pattern of a number's digits under a decimal mark."""
    group = f"[{_OTHER[decimal]}'’{_GAP}]"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    if decimal == ".":
        # India's grouping: 12,34,567.
        whole += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    return rf"^(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_GRAMMAR = {decimal: _grammar(decimal) for decimal in ".,"}
_PYTHON_GRAMMAR = {decimal: re.compile(pattern) for decimal, pattern in _GRAMMAR.items()}
_PYTHON_DECORATED = re.compile(_DECORATED)
_CURRENCY_AROUND = re.compile(rf"((?:{_CURRENCY})[{_GAP}]|{_SYMBOL})?[-0-9.,]+([{_GAP}]?(?:{_CURRENCY}))?")
_PLAINLY_POINTED = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_SET_DECIMAL = 'Set `decimal` to "." or ",", whichever is the decimal mark.'
_FIRST_CELLS = 10
_CELLS_AT_AN_END = 50
_MARKED = re.compile(r"\d[.,]\d")
_SLICE = 50_000
_USUAL_MISSING = pa.array(["", ".", "-", "NA", "N/A", "n/a", "null", "NULL"])
_ANY_MISSING = pa.array(sorted(MISSING))
_NO_TEXT = pa.scalar(None, pa.string())
_NOWHERE = np.empty(0, np.int64)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING or re.match(NOT_AVAILABLE, text, re.I) is not None


def is_number(text: str) -> bool:
    return bool(_decimal_marks(text))


def _decimal_marks(text: str) -> str:
    """The decimal marks under which the text is a number."""
    if _PLAINLY_POINTED.fullmatch(text):
        return "."
    found = _PYTHON_DECORATED.match(text)
    return "".join(mark for mark in ".," if _PYTHON_GRAMMAR[mark].match(found["digits"])) if found else ""


def _proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that some of these cells need, if none needs the other."""
    marks = {_decimal_marks(text.rstrip("%")) for text in texts} & {".", ","}
    return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True)
class NumberStyle:
    """What can settle a column's decimal mark from outside it: the option, and the file's first rows."""

    decimal: str | None
    separator: str | None
    sample: Sequence[Sequence[str]]
    # Columns that hold no amounts, although a ticker such as 7203.1 may look like one.
    names: Sequence[int] = ()

    @cached_property
    def elsewhere(self) -> str | None:
        # A workbook's stored numbers say nothing of how its text was typed.
        cells = (cell for row in self.sample for at, cell in enumerate(row) if at not in self.names)
        return _proven_mark(cells) if self.separator else None


@dataclass(frozen=True)
class Numbers:
    """A column of numbers. `values` is NaN where a cell is missing, and at the `unreadable` positions."""

    values: Floats
    unreadable: Integers
    decimal: str = "."
    currencies: frozenset[str] = frozenset()


def parse_numbers(
    column: Column, name: str, rows: Integers, style: NumberStyle, errors_are_missing: bool
) -> Numbers:
    """Read a column. `errors_are_missing` takes a spreadsheet's #N/A for an empty cell."""
    if pa.types.is_floating(column.cells.type) or pa.types.is_integer(column.cells.type):
        return _finite(Numbers(pc.cast(column.cells, pa.float64(), safe=False).to_numpy(), _NOWHERE))
    if column.stored is not None:
        typed = np.flatnonzero(np.isnan(column.stored))
        found = parse_numbers(Column(column.cells.take(typed)), name, rows[typed], style, errors_are_missing)
        values = column.stored.copy()
        values[typed] = found.values
        return Numbers(values, typed[found.unreadable], found.decimal, found.currencies)
    quick = _quickly(column.cells, name, rows, style, errors_are_missing) if column.is_text else None
    return _finite(quick or _decorated(column.text(), name, rows, style, errors_are_missing))


def shows_its_mark(column: Column, found: Numbers) -> bool:
    """Whether a column's first or last cells are text with a point or a comma, which the mark has settled."""
    if not column.is_text or column.stored is not None:
        return False
    ends = column.cells[:_CELLS_AT_AN_END].to_pylist() + column.cells[-_CELLS_AT_AN_END:].to_pylist()
    return any(
        _MARKED.search(text) and found.decimal in _decimal_marks(text.strip(BLANKS)) for text in ends if text
    )


def sampled_numbers(texts: Sequence[str]) -> Floats:
    """A few cells, to judge a column by. NaN is whatever is no number."""
    cells = pa.chunked_array([pa.array(texts, pa.string())])
    style = NumberStyle(_proven_mark(texts) or ".", None, ())
    return _decorated(cells, "", np.arange(len(texts)), style, errors_are_missing=True).values


def _finite(numbers: Numbers) -> Numbers:
    infinite = np.isinf(numbers.values)
    if not infinite.any():
        return numbers
    unreadable = np.union1d(numbers.unreadable, np.flatnonzero(infinite))
    return replace(numbers, values=np.where(infinite, np.nan, numbers.values), unreadable=unreadable)


def _quickly(
    cells: pa.ChunkedArray, name: str, rows: Integers, style: NumberStyle, errors_are_missing: bool
) -> Numbers | None:
    """Read a column of mostly bare numbers whose first cells, or whose file, settle the mark.

    It goes slice by slice, so that one odd cell slows down only its neighbours.
    """
    first = [text.strip(BLANKS) for text in cells[:_FIRST_CELLS].to_pylist() if text]
    decimal = _evident_mark(first, style)
    if decimal is None:
        return None
    before, after = _currency_around(first[0]) if first else ("", "")
    values = np.empty(len(cells))
    odd_slices = []
    for start in range(0, len(cells), _SLICE):
        part = _bare(cells[start : start + _SLICE], decimal, before, after)
        if part is not None:
            values[start : start + _SLICE] = part
            continue
        odd_slices.append(start)
        if len(odd_slices) * _SLICE * 3 > len(cells):
            return None
    unreadable = [_NOWHERE]
    currencies = {text.strip(_GAP) for text in (before, after) if text}
    for start in odd_slices:
        here = slice(start, start + _SLICE)
        text = Column(cells[here]).text()
        found = _decorated(text, name, rows[here], replace(style, decimal=decimal), errors_are_missing)
        values[here] = found.values
        unreadable.append(found.unreadable + start)
        currencies |= found.currencies
    return Numbers(values, np.concatenate(unreadable), decimal, frozenset(currencies))


def _evident_mark(first_cells: list[str], style: NumberStyle) -> str | None:
    """The decimal mark, if it is known without a look at the whole column."""
    by_separator = "." if style.separator == "," else None
    return style.decimal or _proven_mark(first_cells) or style.elsewhere or by_separator


def _currency_around(cell: str) -> tuple[str, str]:
    """The currency's sign or code before a cell's number, and that after it."""
    found = _CURRENCY_AROUND.fullmatch(cell)
    return (found[1] or "", found[2] or "") if found else ("", "")


def _bare(cells: pa.ChunkedArray, decimal: str, before: str, after: str) -> Floats | None:
    """Numbers without grouping, each between the same two texts; None if any cell is something else."""
    if before or after:
        if not pc.all(pc.and_(pc.starts_with(cells, before), pc.ends_with(cells, after))).as_py():
            return None
        cells = pc.utf8_slice_codeunits(cells, len(before), -len(after) or None)
    if decimal == ",":
        if pc.any(pc.and_(pc.match_substring(cells, "."), pc.not_equal(cells, "."))).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    values = _cast(cells)
    if values is None:
        cells = pc.ascii_trim_whitespace(cells)
        values = _cast(pc.if_else(pc.is_in(cells, _USUAL_MISSING), _NO_TEXT, cells))
    return values


def _cast(cells: pa.ChunkedArray) -> Floats | None:
    """Arrow's conversion, which is correctly rounded. It is slow to fail, so the start is tried first."""
    try:
        if len(cells) > 5000:
            pc.cast(cells[:200], pa.float64())
        values: Floats = pc.cast(cells, pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return values


def _matches(cells: pa.ChunkedArray, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False), bool)


def _decorated(
    text: pa.ChunkedArray, name: str, rows: Integers, style: NumberStyle, errors_are_missing: bool
) -> Numbers:
    """Read any column of text, with its groupings, signs, brackets and currencies."""
    digits, negative, currencies = _without_decorations(text)
    valid = {mark: _matches(digits, pattern) for mark, pattern in _GRAMMAR.items()}
    decimal = style.decimal or _MarkEvidence(digits, valid, name, rows, style).settled()
    readable = valid[decimal]
    bare = digits.filter(readable)
    for mark in _OTHER[decimal] + "'’" + _GAP:
        if mark in ".," or pc.any(pc.match_substring(bare, mark)).as_py():
            bare = pc.replace_substring(bare, mark, "")
    values = np.full(len(text), np.nan)
    values[readable] = pc.cast(pc.replace_substring(bare, ",", "."), pa.float64()).to_numpy()
    np.negative(values, out=values, where=negative & readable)
    others = np.flatnonzero(~readable)
    lower = pc.utf8_lower(text.take(others))
    missing = np.asarray(pc.is_in(lower, _ANY_MISSING).to_numpy(), bool)
    # An accounting format shows zero as "$ -".
    missing = missing | _matches(lower, rf"^[$€£][{_GAP}]*-$|^-[{_GAP}]*[$€£]$")
    if errors_are_missing:
        missing = missing | _matches(lower, f"^{NOT_AVAILABLE}")
    return Numbers(values, others[~missing], decimal, currencies)


def _without_decorations(text: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Flags, frozenset[str]]:
    """Each cell's digits (empty if what surrounds them makes no sense) and sign, and the currencies."""
    is_decorated = ~_matches(text, r"^[0-9](?:[0-9.,]*[0-9])?$|^$")
    negative = np.zeros(len(text), bool)
    if not is_decorated.any():
        return text, negative, frozenset()
    parts = pc.extract_regex(text.filter(is_decorated), _DECORATED)
    before, digits, after = (pc.struct_field(parts, name) for name in ("before", "digits", "after"))
    codes, decorations = Column(pc.binary_join_element_wise(before, after, "|")).distinct()
    signs = []
    currencies = set()
    for decoration in decorations.to_pylist():
        found = currency_signs(decoration)
        bare = re.sub(f"{_CURRENCY}|[{_GAP}]", "", re.sub("[−–]", "-", decoration))
        signs.append(_NEGATIVE.get(bare) if len(found) <= 1 else None)
        currencies.update(found)
    sensible = np.array([sign is not None for sign in signs])[codes]
    negative[is_decorated] = np.array([bool(sign) for sign in signs])[codes]
    digits = pc.if_else(sensible, pc.fill_null(digits, ""), "").combine_chunks()
    merged = pc.replace_with_mask(text.combine_chunks(), pa.array(is_decorated), digits)
    return pa.chunked_array([merged]), negative, frozenset(currencies)


@dataclass(frozen=True)
class _MarkEvidence:
    """What a column's cells show of its decimal mark. `valid` has those that are a number under each mark."""

    digits: pa.ChunkedArray
    valid: dict[str, Flags]
    name: str
    rows: Integers
    style: NumberStyle

    def settled(self) -> str:
        """The mark that most cells prove. Cells against it are then unreadable."""
        points = int(self._proving(".").sum())
        commas = int(self._proving(",").sum())
        if points != commas:
            return self._by_majority("." if points > commas else ",")
        return self._from_a_tie() if points else self._without_proof()

    def _proving(self, mark: str) -> Flags:
        return self.valid[mark] & ~self.valid[_OTHER[mark]]

    @cached_property
    def _ambiguous(self) -> Flags:
        """The cells such as 1,234, which mean two things."""
        return self.valid["."] & self.valid[","] & _matches(self.digits, "[.,]")

    def _by_majority(self, mark: str) -> str:
        if not pc.any(pc.match_substring(self.digits, _OTHER[mark])).as_py():
            return mark
        # One mistyped 1,5 must not multiply a column of 1.234 by a thousand.
        proving = self._proving(mark)
        is_grouped = _matches(self.digits, f"[{_OTHER[mark]}]")
        doubtful = int((self._ambiguous & is_grouped).sum())
        if self.style.separator == "," and mark == "," and doubtful > proving.sum():
            return "."
        if (
            (proving & is_grouped).any()
            or doubtful < 5 * proving.sum()
            or self.style.elsewhere == mark == "."
        ):
            return mark
        raise self._undecided()

    def _from_a_tie(self) -> str:
        if self.style.separator == ",":
            return "."
        point = int(self._proving(".").argmax())
        comma = int(self._proving(",").argmax())
        raise Fault(
            f"column {self.name} mixes {quote(self.digits[point].as_py())} (row {self.rows[point]}) with "
            f"{quote(self.digits[comma].as_py())}. {_SET_DECIMAL}",
            int(self.rows[comma]),
        )

    def _without_proof(self) -> str:
        if self.style.elsewhere:
            return self.style.elsewhere
        if not self._ambiguous.any():
            return "."
        if self.style.separator == "," and not (self._ambiguous & _matches(self.digits, ",")).any():
            return "."
        raise self._undecided()

    def _undecided(self) -> Fault:
        at = int(self._ambiguous.argmax())
        example = self.digits[at].as_py()
        return Fault(
            f"{quote(example)} in column {self.name} may mean {re.sub('[.,]', '', example)} or "
            f"{example.replace(',', '.')}, and nothing in the file says which. {_SET_DECIMAL}",
            int(self.rows[at]),
        )


def currency_signs(text: str) -> list[str]:
    return re.findall(_CURRENCY, text)
