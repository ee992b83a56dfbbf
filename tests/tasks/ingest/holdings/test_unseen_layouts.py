"""Made-up holdings and trades, under titles and in words that the reader has never seen.

A user who knows what each column is answers every refusal and flag, with nothing but what it offers.
"""

import csv
import io
import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from itertools import product

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tasks.errors import DataError
from tests.support.folder import Folder, notes, sound

DAY = "2025-01-31"
PRICES = {"AAA": 10.25, "BBB": 99.5, "CCC": 3.75}
UNSEEN = [
    "".join(parts) for parts in product(("Zu", "Qo", "Xi", "Vy"), ("rm", "lk", "zb"), ("ap", "oth", "ej"))
]
USUAL_TITLES = {"date": "Date", "instrument": "Symbol", "quantity": "Quantity", "value": "Market Value"}
OFFER = re.compile(r"\b(columns|where|sides|ignore)(?: =|` to) (\{[^{}]*\}|\[[^\]]*\])")
MOST_ANSWERS = 12


@dataclass
class Export:
    """A table whose columns are known by what they are, and what its user knows of it."""

    rows: list[dict]
    titles: dict[str, str]
    options: dict
    held: Counter  # by account and instrument, in the end
    sides: dict[str, str] = field(default_factory=dict)
    counting: dict[str, str] = field(default_factory=dict)  # by column, the word on the rows that count

    def text(self):
        text = io.StringIO()
        writer = csv.DictWriter(text, list(self.titles))
        writer.writerows([self.titles, *self.rows])
        return text.getvalue()

    def answer(self, message):
        """Take from a message what is true of this file, with its blanks filled in."""
        what = {title: column for column, title in self.titles.items()}
        for option, text in OFFER.findall(message):
            offer = tomllib.loads(f"offer = {text}")["offer"]
            if option == "ignore":
                harmless = [title for title in offer if what[title] in ("sector", "name", "ticket", "issued")]
                self.options["ignore"] = sorted({*self.options.get("ignore", ()), *harmless})
                continue
            if option == "columns":
                own = {role: self.titles.get(role) for role in offer}
                true = {role: title for role, title in own.items() if title and offer[role] in (title, "...")}
            elif option == "where":
                true = {title: self.counting[what[title]] for title in offer if what[title] in self.counting}
            else:
                true = {word: self.sides[word] for word in offer if word in self.sides}
            self.options[option] = self.options.get(option, {}) | true


@st.composite
def exports(draw, is_trades):
    unseen = iter(draw(st.permutations(UNSEEN)))
    kinds = ["side", "book", "status", "level", "option", "sector", "name", "ticket"]
    extras = draw(st.sets(st.sampled_from(kinds if is_trades else [*kinds, "issued"]), max_size=4))
    word = {
        name: next(unseen) for name in ("plus", "minus", "done", "undone", "whole", "part", "put", "call")
    }
    accounts = (
        draw(st.sampled_from([[next(unseen), next(unseen)], ["7001", "7002"]])) if "book" in extras else [""]
    )
    sectors = dict(zip(PRICES, [next(unseen)] * 2 + [next(unseen)], strict=True))
    names = {name: f"{next(unseen)} Ltd" for name in PRICES}
    places = st.tuples(st.sampled_from(accounts), st.sampled_from(list(PRICES)))
    # The accounts share an instrument. Where they share none, one book of both is no misreading.
    lines = [(account, "AAA") for account in accounts] + draw(st.lists(places, min_size=1, max_size=5))
    rows = []
    held = Counter()

    def write(account, name, size, unit_value=None, **cells):
        shown = abs(size) if "side" in extras else size
        number = list(PRICES).index(name)
        row = {
            "date": f"2025-01-{13 + len(rows) % 5}",
            "instrument": name,
            "quantity": shown,
            "value": f"{shown * (unit_value or PRICES[name]):.2f}",
            "side": word["plus" if size > 0 else "minus"],
            "book": account,
            "status": word["done"],
            "level": word["whole"],
            "sector": sectors[name],
            "name": names[name],
            "ticket": f"T{700 + len(rows)}",
            "issued": f"202{number}-03-15",
        }
        rows.append(row | cells)

    for account, name in lines if is_trades else dict.fromkeys(lines):
        # Some holding is long: one word on every line cannot be told from the fund's name.
        signs = [1, -1] if rows or is_trades else [1]
        size = draw(st.integers(3, 900)) * draw(st.sampled_from(signs))
        write(account, name, size)
        held[account, name] += size
        if "level" in extras and draw(st.booleans()):
            write(account, name, size // 3, level=word["part"])
            write(account, name, size - size // 3, level=word["part"])
        if "status" in extras and draw(st.booleans()):
            write(account, name, draw(st.integers(1, 900)), status=word["undone"])
        if "option" in extras and draw(st.booleans()):
            right = word[draw(st.sampled_from(["put", "call"]))]
            write(account, name, draw(st.integers(1, 9)), 120, expiry="2025-06-20", strike=95, right=right)

    own = ["date", "instrument", "quantity"] if is_trades else ["instrument", "quantity", "value"]
    more = sorted(extras - {"option"}) + ["expiry", "strike", "right"] * ("option" in extras)
    titles = {name: next(unseen) if draw(st.booleans()) else USUAL_TITLES[name] for name in own}
    titles |= {name: next(unseen) for name in more}
    if "value" in titles and titles["quantity"] not in USUAL_TITLES.values():
        # Or else the values alone would be read, which is right too.
        titles["value"] = next(unseen)
    if "issued" in titles and draw(st.booleans()):
        titles["issued"] = "Effective Date"
    titles = {name: titles[name] for name in draw(st.permutations(list(titles)))}
    plus, minus = ("buy", "sell") if is_trades else ("long", "short")
    return Export(
        rows=[{name: row.get(name, "") for name in titles} for row in draw(st.permutations(rows))],
        titles=titles,
        options={"kind": "trades"} if is_trades else {},
        held=held,
        sides={word["plus"]: plus, word["minus"]: minus},
        counting={"status": word["done"], "level": word["whole"], "expiry": "", "strike": "", "right": ""},
    )


def read_with_its_user(folder, export):
    """The table, once the reader has no more to say."""
    for _ in range(MOST_ANSWERS):
        try:
            table = folder.read("positions", f"Holdings as of {DAY}\n{export.text()}", **export.options)
            message = notes(table, "doubtful_column")
        except DataError as refusal:
            message = str(refusal)
        if not message:
            return table
        export.answer(message)
    raise AssertionError(f"No remedy settles this:\n{message}\n{export.text()}")


@settings(max_examples=100, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(st.booleans().flatmap(exports))
def test_an_unseen_layout_is_read_rightly_at_once_or_after_its_remedies(tmp_path_factory, export):
    table = read_with_its_user(Folder(tmp_path_factory.mktemp("unseen")), export)
    rows = sound(table, "date", "book", "instrument", "quantity")
    last = {book: day for day, book, _, _ in sorted(rows)}
    found = [((book, name), size) for day, book, name, size in rows if day == last[book] and size]
    expected = [
        ((account or "positions", name), size) for (account, name), size in export.held.items() if size
    ]
    assert sorted(found) == sorted(expected), export.text()
    assert table.account.rows == len(export.rows) + 1
    assert not table.account.unexplained
