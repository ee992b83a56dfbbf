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
_NEGATIVE = {"": False, "+|": False, "|": False, "-|": True, "|-": True, "(|)": True}
_OTHER = {".": ",", ",": "."}


def _grammar(decimal: str) -> str:
    group = f"[{_OTHER[decimal]}'’{_GAP}]"
    # The second grouping is India's: 12,34,567.
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    whole = whole if decimal == "." else whole.rsplit("|", 1)[0]
    return rf"^(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_GRAMMAR = {decimal: _grammar(decimal) for decimal in ".,"}
_PYTHON_GRAMMAR = {decimal: re.compile(pattern) for decimal, pattern in _GRAMMAR.items()}
_PYTHON_DECORATED = re.compile(_DECORATED)
_CURRENCY_OUTFIT = re.compile(rf"((?:{_CURRENCY})[{_GAP}]|{_SYMBOL})?[-0-9.,]+([{_GAP}]?(?:{_CURRENCY}))?")
_PLAINLY_POINTED = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_FIRST_CELLS = 10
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
    """`values` is NaN where the cell is missing or at one of the `unreadable` positions."""

    values: Floats
    unreadable: Integers
    decimal: str = "."
    currencies: frozenset[str] = frozenset()


def parse_numbers(
    column: Column, name: str, rows: Integers, style: NumberStyle, errors_are_missing: bool
) -> Numbers:
    """`errors_are_missing` takes a spreadsheet's #N/A for an empty cell."""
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
    return Numbers(
        np.where(infinite, np.nan, numbers.values), unreadable, numbers.decimal, numbers.currencies
    )


def _quickly(
    cells: pa.ChunkedArray, name: str, rows: Integers, style: NumberStyle, errors_are_missing: bool
) -> Numbers | None:
    """For a column of mostly bare numbers whose first cells, or whose file, settle the mark.

    It goes slice by slice, so that one odd cell slows down only its neighbours.
    """
    first = [text.strip(BLANKS) for text in cells[:_FIRST_CELLS].to_pylist() if text]
    decimal = style.decimal or _proven_mark(first) or style.elsewhere
    decimal = decimal or ("." if style.separator == "," else None)
    if decimal is None:
        return None
    outfit = _CURRENCY_OUTFIT.fullmatch(first[0]) if first else None
    before, after = (outfit[1] or "", outfit[2] or "") if outfit else ("", "")
    values = np.empty(len(cells))
    odd = []
    for start in range(0, len(cells), _SLICE):
        part = _bare(cells[start : start + _SLICE], decimal, before, after)
        if part is not None:
            values[start : start + _SLICE] = part
            continue
        odd.append(start)
        if len(odd) * _SLICE * 3 > len(cells):
            return None
    unreadable = [_NOWHERE]
    currencies = {text.strip(_GAP) for text in (before, after) if text}
    for start in odd:
        here = slice(start, start + _SLICE)
        text = Column(cells[here]).text()
        found = _decorated(text, name, rows[here], replace(style, decimal=decimal), errors_are_missing)
        values[here] = found.values
        unreadable.append(found.unreadable + start)
        currencies |= found.currencies
    return Numbers(values, np.concatenate(unreadable), decimal, frozenset(currencies))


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
    """Arrow's conversion is correctly rounded. It is slow to fail, so the start is tried first."""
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
    digits, negative, currencies = _undress(text)
    valid = {mark: _matches(digits, pattern) for mark, pattern in _GRAMMAR.items()}
    decimal = style.decimal or _settle_mark(digits, valid, name, rows, style)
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


def _undress(text: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Flags, frozenset[str]]:
    """Each cell's digits (empty if what surrounds them makes no sense) and sign, and the currencies."""
    dressed = ~_matches(text, r"^[0-9](?:[0-9.,]*[0-9])?$|^$")
    negative = np.zeros(len(text), bool)
    if not dressed.any():
        return text, negative, frozenset()
    parts = pc.extract_regex(text.filter(dressed), _DECORATED)
    before, digits, after = (pc.struct_field(parts, name) for name in ("before", "digits", "after"))
    codes, outfits = Column(pc.binary_join_element_wise(before, after, "|")).distinct()
    signs = []
    currencies = set()
    for outfit in outfits.to_pylist():
        found = currency_signs(outfit)
        bare = re.sub(f"{_CURRENCY}|[{_GAP}]", "", re.sub("[−–]", "-", outfit))
        signs.append(_NEGATIVE.get(bare) if len(found) <= 1 else None)
        currencies.update(found)
    sensible = np.array([sign is not None for sign in signs])[codes]
    negative[dressed] = np.array([bool(sign) for sign in signs])[codes]
    digits = pc.if_else(sensible, pc.fill_null(digits, ""), "").combine_chunks()
    merged = pc.replace_with_mask(text.combine_chunks(), pa.array(dressed), digits)
    return pa.chunked_array([merged]), negative, frozenset(currencies)


def _settle_mark(
    digits: pa.ChunkedArray, valid: dict[str, Flags], name: str, rows: Integers, style: NumberStyle
) -> str:
    """The mark that most cells prove; cells against it are then unreadable."""
    proof = {mark: valid[mark] & ~valid[_OTHER[mark]] for mark in ".,"}
    count = {mark: int(proof[mark].sum()) for mark in ".,"}
    mark = max(count, key=count.__getitem__)
    other = _OTHER[mark]
    if count[mark] and not pc.any(pc.match_substring(digits, other)).as_py():
        return mark
    either = valid["."] & valid[","] & _matches(digits, "[.,]")
    remedy = 'Set `decimal` to "." or ",", whichever is the decimal mark.'
    if count[mark] > count[other]:
        # One mistyped 1,5 must not multiply a column of 1.234 by a thousand.
        grouped = _matches(digits, f"[{other}]")
        doubtful = int((either & grouped).sum())
        if style.separator == "," and mark == "," and doubtful > count[mark]:
            return "."
        if (proof[mark] & grouped).any() or doubtful < 5 * count[mark] or style.elsewhere == mark == ".":
            return mark
    elif count[mark]:
        if style.separator == ",":
            return "."
        point, comma = (int(proof[each].argmax()) for each in ".,")
        raise Fault(
            f"column {name} mixes {quote(digits[point].as_py())} (row {rows[point]}) with "
            f"{quote(digits[comma].as_py())}. {remedy}",
            int(rows[comma]),
        )
    elif style.elsewhere:
        return style.elsewhere
    elif not either.any() or (style.separator == "," and not (either & _matches(digits, ",")).any()):
        return "."
    at = int(either.argmax())
    example = digits[at].as_py()
    raise Fault(
        f"{quote(example)} in column {name} may mean {re.sub('[.,]', '', example)} or "
        f"{example.replace(',', '.')}, and nothing in the file says which. {remedy}",
        int(rows[at]),
    )


def currency_signs(text: str) -> list[str]:
    return re.findall(_CURRENCY, text)
