"""Opens a text file as a sheet, under each separator that it may have."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from tasks.ingest import limits
from tasks.ingest.formats.delimited_body import TextBody
from tasks.ingest.formats.delimited_lines import split_line, split_lines
from tasks.ingest.formats.sheet import BLANKS, HEAD_ROWS, Sheet

# Rarest in ordinary text first, which breaks ties.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?\s*$', re.I)
_WORDY_LINE = re.compile(rb"\n([^0-9\n]{6,}+)(?=\n)")


def delimited_sheets(data: bytes, separator: str | None) -> Iterator[Sheet]:
    """The file under each likely separator, the likeliest first."""
    lines = _first_lines(data)
    if lines and (declared := _DECLARED.match(lines[0])) and declared[1].isascii():
        separator = separator or declared[1]
        lines[0] = "\n"
    for candidate in separator or _likely_separators(lines):
        sheet = _sheet(data, lines, candidate, 1)
        # Spaces also stand inside cells, so they separate only a perfect rectangle.
        if candidate != " " or separator or len({len(row) for row in sheet.head if any(row)}) <= 1:
            yield sheet


def _first_lines(data: bytes) -> list[str]:
    stream = io.BytesIO(data)
    lines = list[str]()
    while len(lines) < HEAD_ROWS and (line := stream.readline(limits.LINE_BYTES.most + 1)):
        limits.LINE_BYTES.check(len(line))
        lines.append(line.decode())
    return lines


def _sheet(data: bytes, lines: list[str], separator: str, first_row: int) -> Sheet:
    records = list(split_lines(lines, separator, first_row))
    head = [[cell.strip(BLANKS) for cell in record.cells] for record in records]
    limits.COLUMNS.check(max(map(len, head), default=0))
    rows = [record.row for record in records]

    def wordy_rows() -> Iterator[tuple[int, list[str]]]:
        row = first_row
        counted_to = 0
        for line in _WORDY_LINE.finditer(data):
            row += data.count(b"\n", counted_to, line.end())
            counted_to = line.end()
            yield row, [cell.strip(BLANKS) for cell in split_line(line[1].decode(), separator, row).cells]

    def part(first: int, end: int | None) -> Sheet:
        stop = None if end is None else end - first_row
        own = b"".join(islice(io.BytesIO(data), first - first_row, stop))
        return _sheet(own, _first_lines(own), separator, first)

    return Sheet(
        head,
        rows,
        TextBody(data, separator, head, rows).load,
        separator=separator,
        wordy_rows=wordy_rows,
        part=part,
    )


def _likely_separators(lines: list[str]) -> str:
    """The separators to try, first that of which most lines have the same number. A space is the last."""

    def regular_lines(separator: str) -> int:
        counts = Counter(line.count(separator) for line in unquoted)
        return max((lines for count, lines in counts.items() if count), default=0)

    text = re.sub(r'"[^"\n]*"', "", "".join(lines))
    unquoted = text.split("\n")
    present = [separator for separator in _SEPARATORS if separator in text]
    if len(present) > 1:
        present.sort(key=regular_lines, reverse=True)
    return "".join(present or ",") + " "
