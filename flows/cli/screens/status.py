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
    entries = []
    for message, books in list(topic.messages.items())[:_MESSAGES_A_TOPIC]:
        names = [f"{book}," for book in books[:-1]] + [f"{book}:" for book in books[-1:]]
        entries.append([*names, *message.split(" ")])
    if (rest := len(topic.messages) - _MESSAGES_A_TOPIC) > 0:
        entries.append(f"and {rest} more: see the report, or `tailrun status --json`.".split())
    label = topic.label
    for words in entries:
        for number, line in enumerate(_folded([_shown(word) for word in words], width - indent - _GAP)):
            yield Text.assemble(
                (label.ljust(indent), _STYLES[topic.severity]), " " * _GAP * bool(number), line
            )
            label = ""


def _table(status: DayStatus, width: int) -> Iterator[Text]:
    cells = [_cells(book, status) for book in status.books]
    titles = list(cells[0])
    widths = [max(len(title), *(len(row[title]) for row in cells)) for title in titles]
    names = [_shown(book["book"]) for book in status.books]
    room = width - sum(widths) - _GAP * len(widths)
    if room < len("Book"):
        for name, row in zip(names, cells, strict=True):
            yield Text(name, "bold")
            yield from (Text.assemble(f"  {title:<10}", cell) for title, cell in row.items())
        return

    name_width = min(max(len("Book"), *map(cell_len, names)), room)
    for name, row in zip(["Book", *names], [{title: Text(title) for title in titles}, *cells], strict=True):
        line = Text(style="bold" if row[titles[0]].plain == titles[0] else "")
        if cell_len(name) > name_width:
            yield Text(name)
            name = ""
        line.append(name + " " * (name_width - cell_len(name)))
        for title, column_width in zip(titles, widths, strict=True):
            padding = " " * (column_width - len(row[title]))
            line += Text.assemble(
                " " * _GAP, *((row[title], padding) if title == "Zone" else (padding, row[title]))
            )
        yield line


def _cells(book: Row, status: DayStatus) -> dict[str, Text]:
    is_flagged = book["var"] is not None and book["status"] != OK.text
    mark = "*" if is_flagged else " " * any(other["status"] != OK.text for other in status.books)
    moved = growth(book["var"], book["var_change"]) or change(book["var_change"])
    cells = {"VaR": _figure(book["var"]) + mark, "Change": Text(moved), "ES": _figure(book["es"])}
    if status.regimes:
        cells["Capital"] = _figure(book["capital"]) if book["regime"] else Text(ABSENT)
    if status.has_limits:
        cells["Limit"] = Text(percent(book["limit_use"]), "bold red" if (book["limit_use"] or 0) > 1 else "")
    return cells | {
        "Exc": Text(str(book["exceptions"])),
        "Zone": Text(book["zone"], _ZONE_STYLES[book["zone"]]),
    }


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
    if any(book["var"] is not None and book["status"] != OK.text for book in status.books):
        parts.append("*: flagged above.")
    return " ".join(parts)


def _shown(text: str) -> str:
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
