"""Which books a part counts in, by its kind."""

import numpy as np

from tasks.book_parts import BookPart, PositionKind
from tasks.portfolio.nesting import nest
from tasks.portfolio.snapshots import Snapshots
from tasks.settings.books import BookSettings

DATES = np.arange("2024-01-01", "2024-01-06", dtype="datetime64[D]")
DAYS = np.arange(len(DATES))


def holding(part, quantity=1.0):
    one = np.ones((1, 1))
    return Snapshots(
        part,
        DAYS[:1],
        ("SP500",),
        quantity * one,
        0 * one,
        one > 0,
        np.array([""], object),
        np.zeros(1, bool),
    )


def test_a_book_gives_its_positions_of_every_kind_and_only_desks_become_books():
    trial = BookPart("firm/desk", PositionKind.TRIAL, "0")
    parts = [BookPart.held("firm/desk"), BookPart.sensitivities("firm/desk"), trial]
    books = nest([holding(part, size) for size, part in enumerate(parts, 1)], BookSettings(), DATES)
    assert list(books) == ["firm", "firm/desk"]
    for book in books.values():
        assert [(each.part, each.quantity) for each in book.positions(2)] == list(
            zip(parts, [1, 2, 3], strict=True)
        )
    assert [each.part for each in books["firm/desk"].own_parts] == parts[:2]


def test_a_name_says_nothing_of_the_kind():
    names = ["desk/(sensitivities)", "desk/(trades)/0"]
    books = nest([holding(BookPart.held(name)) for name in names], BookSettings(), DATES)
    assert all(books[name].own for name in names)
    assert not books["desk"].own_parts


def test_stray_rows_withhold_the_books_above_them_and_make_none():
    def stray(origin):
        part = BookPart(origin, PositionKind.STRAY, "retired")
        return Snapshots.empty(part, np.array([1, 3]), np.array(["no such book", ""], object))

    parts = [holding(BookPart.held("firm/desk")), stray("firm/desk"), stray("other/desk"), stray("top")]
    books = nest(parts, BookSettings(), DATES)
    assert list(books) == ["firm", "firm/desk"]
    assert books["firm"].rejections(DAYS).tolist() == ["", "no such book", "no such book", "", ""]
    assert not any(books["firm/desk"].rejections(DAYS))


def test_sensitivities_move_with_their_desk():
    move = {"date": "2024-01-03", "from": "old/desk", "to": "new/desk"}
    books = nest([holding(BookPart.sensitivities("old/desk"))], BookSettings(moves=[move]), DATES)
    assert books["old"].is_open(DAYS).tolist() == [True, True, False, False, False]
    assert books["new"].is_open(DAYS).tolist() == [False, False, True, True, True]


def test_parts_are_added_up_in_the_order_that_published_figures_have():
    parts = [
        BookPart.held("firm/rates"),
        BookPart.held("firm/rates 2"),
        BookPart.sensitivities("firm/rates 2"),
        BookPart.sensitivities("firm/rates"),
        BookPart("firm/rates", PositionKind.TRIAL, "10"),
        BookPart("firm/rates", PositionKind.TRIAL, "2"),
        BookPart.held("firm/rates/swaps"),
    ]
    assert list(nest(map(holding, reversed(parts)), BookSettings(), DATES)["firm"].parts) == parts
