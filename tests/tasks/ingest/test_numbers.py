import pytest

from tasks.errors import DataError
from tests.support.folder import cells, problems, sound


def column(*texts, separator=";"):
    rows = [f'2024-01-{day + 1:02}{separator}"{text}"' for day, text in enumerate(texts)]
    return "\n".join([f"date{separator}price", *rows, ""])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[
            (text, 1234.5)
            for text in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234.5", "1'234.50", "1.2345E3")
        ],
        *[(text, 1234.5) for text in ("$1,234.50", "1.234,50 €", "CHF 1’234.5", "+1234.5", " 1234,5 zł")],
        *[
            (text, -12.5)
            for text in ("(12.5)", "12,5-", "−12.5", "-$12.50", "$-12.5", "($12.50)", "$ (12.5)")
        ],
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("0,123", 0.123),
        (".5", 0.5),
        ("1234,567", 1234.567),
        ("0", 0),
    ],
)
def test_spellings(folder, text, value):
    assert sound(folder.prices(column(text)), "price") == [(value,)]


@pytest.mark.parametrize(
    "text",
    [
        "12%",
        "1.2M",
        "ca. 12",
        "1.2.3",
        "1,23,4",
        "12 5",
        "(-3)",
        "--3",
        "(3",
        "inf",
        "1e999",
        "#REF!",
        "1²",
        "1,5",
    ],
)
def test_an_unreadable_cell_is_a_problem_of_its_row_alone(folder, text):
    table = folder.prices(column("1.5", text, "2.5"))
    assert cells(table, "price") == [(1.5,), (None,), (2.5,)]
    assert list(problems(table)) == [3]
    assert f"{text!r} in column 'price' is not a number" in problems(table)[3]


@pytest.mark.parametrize("text", ["", " ", ".", "-", "NA", "n/a", "NaN", "null", "#N/A", "#N/A N/A", "#NV"])
@pytest.mark.parametrize("other", ["1.5", "1,5"])
def test_a_missing_price_gives_no_row(folder, text, other):
    assert sound(folder.prices(column(other, text, other)), "row") == [(2,), (4,)]


@pytest.mark.parametrize(("mark", "separator"), [(",", ","), (",", ";"), (".", ";"), (".", "\t")])
def test_three_digits_after_a_mark_are_ambiguous(folder, mark, separator):
    text = column("998", f"1{mark}234", separator=separator)
    with pytest.raises(DataError, match=r"row 3: .* may mean 1234 or 1\.234.*`decimal`"):
        folder.prices(text)
    assert sound(folder.prices(text, decimal=mark), "price") == [(998,), (1.234,)]
    assert sound(folder.prices(text, decimal=",."[mark == ","]), "price") == [(998,), (1234,)]


def test_a_point_is_decimal_in_a_comma_separated_file(folder):
    assert sound(folder.prices("date,price\n2024-01-02,1.234\n"), "price") == [(1.234,)]


def test_other_cells_and_columns_settle_the_mark(folder):
    assert sound(folder.prices(column("1.234", "987,5")), "price") == [(1234,), (987.5,)]
    assert sound(folder.prices('date,price,change\n2024-01-02,1.234,"0,41%"\n'), "price") == [(1234,)]


def test_one_typo_does_not_multiply_a_column_by_a_thousand(folder):
    texts = ["1.234"] * 25 + ["1,5"]
    table = folder.prices(column(*texts, separator=","))
    assert cells(table, "price") == [(1.234,)] * 25 + [(None,)]
    for order in (texts, texts[::-1]):
        with pytest.raises(DataError, match="`decimal`"):
            folder.prices(column(*order))


def test_both_marks_in_equal_measure_are_refused(folder):
    with pytest.raises(DataError, match=r"mixes '1\.5' \(row 2\) with '2,5'"):
        folder.prices(column("1.5", "2,5"))
