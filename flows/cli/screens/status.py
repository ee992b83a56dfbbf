"""The status in the terminal. It folds to fit the width, and never cuts a name or a number."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from flows.cli.terminal import console, plain
from tasks.formats import ABSENT, change, growth, money, percent
from tasks.quality.reasons import OK
from tasks.report.day_status import DayStatus, Row, Topic

_STYLES = {"critical": "bold red", "warning": "yellow", "info": "dim", "ok": "green"}
_ZONE_STYLES = {"green": "green", "yellow": "yellow", "red": "bold red"}
_MESSAGES_A_TOPIC = 8
_GAP = 2


def show_status(status: DayStatus) -> None:
    terminal = console()
    for line in _screen(status, terminal.width):
        line.rstrip()
        terminal.print(line, soft_wrap=True)


def _screen(status: DayStatus, width: int) -> Iterator[Text]:
    yield Text.assemble(
        (f"Market risk on {status.as_of}: ", "bold"), (status.headline, _STYLES[status.severity])
    )
    yield Text()
    if topics := status.topics():
        indent = max(len(topic.label) for topic in topics) + _GAP
        for topic in topics:
            yield from _topic(topic, indent, width)
        yield Text()
    yield from _table(status, width)
    yield Text()
    for line in _folded(_legend(status).split(" "), width):
        yield Text(line, "dim")


def _topic(topic: Topic, indent: int, width: int) -> Iterator[Text]:
    """A topic's messages, with its label beside the first. A folded message's later lines are indented."""
    label = topic.label
    for words in _entries(topic):
        lines = _folded([_shown(word) for word in words], width - indent - _GAP)
        for number, line in enumerate(lines):
            hanging = " " * _GAP if number else ""
            yield Text.assemble((label.ljust(indent), _STYLES[topic.severity]), hanging, line)
            label = ""


def _entries(topic: Topic) -> list[list[str]]:
    """The words of each of the first messages, after its books. A book's name is one word."""
    entries = []
    for message, books in list(topic.messages.items())[:_MESSAGES_A_TOPIC]:
        names = [f"{book}," for book in books[:-1]] + [f"{book}:" for book in books[-1:]]
        entries.append([*names, *message.split(" ")])
    if (rest := len(topic.messages) - _MESSAGES_A_TOPIC) > 0:
        entries.append(f"and {rest} more: see the report, or `tailrun status --json`.".split())
    return entries


def _table(status: DayStatus, width: int) -> Iterator[Text]:
    """The books' figures: a line each, or a list each where the terminal is too narrow for that."""
    names = [_shown(book["book"]) for book in status.books]
    rows = [_cells(book, status) for book in status.books]
    widths = {title: max(len(title), *(len(row[title]) for row in rows)) for title in rows[0]}
    room_for_names = width - sum(widths.values()) - _GAP * len(widths)
    if room_for_names < len("Book"):
        for name, row in zip(names, rows, strict=True):
            yield Text(name, "bold")
            yield from (Text.assemble(f"  {title:<10}", cell) for title, cell in row.items())
        return

    name_width = min(max(len("Book"), *map(cell_len, names)), room_for_names)
    header = {title: Text(title) for title in widths}
    yield _line("Book", name_width, header, widths, style="bold")
    for name, row in zip(names, rows, strict=True):
        if cell_len(name) > name_width:
            yield Text(name)
            yield _line("", name_width, row, widths)
        else:
            yield _line(name, name_width, row, widths)


def _line(name: str, name_width: int, row: dict[str, Text], widths: dict[str, int], style: str = "") -> Text:
    """A line of the table. The name and the zone are set to the left, and the numbers to the right."""
    line = Text(name + " " * (name_width - cell_len(name)), style)
    for title, cell in row.items():
        padding = " " * (widths[title] - len(cell))
        padded = (cell, padding) if title == "Zone" else (padding, cell)
        line += Text.assemble(" " * _GAP, *padded)
    return line


def _cells(book: Row, status: DayStatus) -> dict[str, Text]:
    """A book's cells, by the title of their column."""
    moved = growth(book["var"], book["var_change"]) or change(book["var_change"])
    cells = {
        "VaR": _figure(book["var"]) + _star(book, status),
        "Change": Text(moved),
        "ES": _figure(book["es"]),
    }
    if status.regimes:
        cells["Capital"] = _figure(book["capital"]) if book["regime"] else Text(ABSENT)
    if status.has_limits:
        cells["Limit"] = Text(percent(book["limit_use"]), "bold red" if (book["limit_use"] or 0) > 1 else "")
    return cells | {
        "Exc": Text(str(book["exceptions"])),
        "Zone": Text(book["zone"], _ZONE_STYLES[book["zone"]]),
    }


def _is_flagged(book: Row) -> bool:
    return book["var"] is not None and book["status"] != OK.text


def _star(book: Row, status: DayStatus) -> str:
    """The star of a flagged VaR, or a space that keeps the others in line with such a one."""
    if _is_flagged(book):
        return "*"
    return " " if any(other["status"] != OK.text for other in status.books) else ""


def _figure(amount: float | None) -> Text:
    return Text.assemble(("withheld", "bold red")) if amount is None else Text(money(amount))


def _legend(status: DayStatus) -> str:
    models = _shown(", ".join(sorted({book["model"] for book in status.books})))
    parts = [
        f"In {status.currency}. VaR and ES: 1 day, 99%, by {models}. Change: in VaR since the day before."
    ]
    if status.regimes:
        parts.append(f"Capital: {', '.join(status.regimes)}.")
    if status.has_limits:
        parts.append("Limit: the share in use.")
    parts.append("Exc: exceptions in the last 250 days.")
    if any(map(_is_flagged, status.books)):
        parts.append("*: flagged above.")
    return " ".join(parts)


def _shown(text: str) -> str:
    """The text on one line, with its control codes written out."""
    return plain(text.replace("\n", "\\n").replace("\t", "\\t")).plain


def _folded(words: Sequence[str], width: int) -> list[str]:
    """Lines that break only between the words, however long one is."""
    lines = [words[0]]
    for word in words[1:]:
        if cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
