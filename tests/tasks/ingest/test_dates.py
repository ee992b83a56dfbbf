import pytest

from tasks.errors import DataError
from tests.support.folder import cells, notes, problems, sound


def column(*texts):
    return "date;price\n" + "".join(f"{text};1\n" for text in texts)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2023-08-15",
            "2023/8/15",
            "2023.08.15",
            "20230815",
            "15/08/2023",
            "8/15/2023",
            "8/15/23",
            "15.08.23",
        ),
        *(
            "15-08-2023",
            "15 Aug 2023",
            "15-AUG-23",
            "15Aug2023",
            "Aug 15, 2023",
            "August 15th, 2023",
            "2023-Aug-15",
        ),
        *("Tuesday, August 15, 2023", "mar. 15 août 2023", "15 de agosto de 2023", "15. August 2023"),
        *("15 sierpnia 2023", "2023年8月15日", "2023-08-15 00:00:00", "8/15/2023 12:00:00 AM"),
        *(
            "2023-08-15T00:00:00.000Z",
            "2023-08-15 00:00:00+09:00",
            "45153",
            "1692057600",
            "1692057600000",
            "1692057600000000000",
        ),
    ],
)
def test_spellings(folder, text):
    assert sound(folder.prices(column(text)), "date") == [("2023-08-15",)]


def test_day_or_month_first_is_refused_until_something_settles_it(folder):
    with pytest.raises(DataError, match=r"X.csv, row 2: .*'03/04/2024'.*`date_format` to \"%d/%m/%Y\" or"):
        folder.prices(column("03/04/2024", "04/04/2024", "05/04/2024"))
    assert cells(folder.prices(column("03/04/2024"), date_format="%m/%d/%Y"), "date") == [("2024-03-04",)]
    assert cells(folder.prices(column("03/04/2024", "15/04/2024")), "date")[0] == ("2024-04-03",)
    assert cells(folder.prices(column("03/04/2024", "04/15/2024")), "date")[0] == ("2024-03-04",)


def test_dotted_dates_are_day_first_and_say_so(folder):
    table = folder.prices(column("03.04.2024"))
    assert cells(table, "date") == [("2024-04-03",)]
    assert "day first" in notes(table, "assumed")


def test_two_digit_years(folder):
    assert cells(folder.prices(column("12/29/50", "12/29/23")), "date") == [("1950-12-29",), ("2023-12-29",)]
    year_first = column("24/01/15", "24/01/16", "24/01/17")
    with pytest.raises(DataError, match="year first or last"):
        folder.prices(year_first)
    assert cells(folder.prices(year_first, date_format="%y/%m/%d"), "date")[0] == ("2024-01-15",)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["15/04/2024", "04/16/2024"], "row 3: the dates mix day first"),
        (["2024-11-04", "2024-12-04", "15/04/2024"], "row 4: .*swapped day and month"),
        (["2024-01", "2024-02"], "row 2: .*not daily"),
        (["Jan 2024", "Févr 2024"], "not daily"),
        (["2024Q1", "2024Q2"], "not daily"),
        (["202401", "202402"], "not daily"),
        (["1", "2"], "row 2: '1' in column 'date' is not a date"),
    ],
)
def test_faults_of_a_whole_column(folder, texts, cause):
    with pytest.raises(DataError, match=cause):
        folder.prices(column(*texts))


def test_a_format_that_fits_nothing_is_refused(folder):
    with pytest.raises(DataError, match="`date_format`"):
        folder.prices(column("15/04/2024"), date_format="%m/%d/%Y")


@pytest.mark.parametrize(
    "text", ["2024-02-30", "2024-01", "0024-01-17", "yesterday", "", "#N/A", "####", "45000"]
)
@pytest.mark.parametrize("row", [2, 3, 4])
def test_a_bad_date_is_a_problem_wherever_it_stands(folder, text, row):
    texts = ["2024-01-16", "2024-01-18"]
    texts.insert(row - 2, text)
    table = folder.prices(column(*texts))
    assert list(problems(table)) == [row]
    assert cells(table, "date", "instrument")[row - 2] == (None, "X")
