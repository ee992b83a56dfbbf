"""Reading contracts' terms as people write them."""

import pandas as pd
import pytest

from tasks.errors import DataError
from tasks.ingest import Source, read_instruments


def read(folder, text, **options):
    (folder / "terms.csv").write_text(text)
    return read_instruments(Source(path="terms.csv", **options), folder)


@pytest.mark.parametrize(
    "written", ["2052-08-15", "15/Aug/2052", "08/15/2052", "15.08.52", "20520815", "55746", "Aug 15 2052"]
)
def test_a_maturity_and_a_coupon_as_people_write_them(tmp_path, written):
    rows = read(tmp_path, f"Instrument,Type,Maturity Date,Coupon\nA,Bond,{written},2.375%\nB,share,,\n").rows
    assert (str(rows["maturity"][0].date()), rows["coupon"][0]) == ("2052-08-15", 2.375)
    assert rows["problem"].isna().all() and pd.isna(rows["maturity"][1])


def test_a_maturity_that_may_be_either_way_round_is_refused_with_a_remedy_that_works(tmp_path):
    text = "instrument,type,maturity\nA,bond,05/06/2030\n"
    with pytest.raises(DataError, match="date_format"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_format="%d/%m/%Y").rows["maturity"][0].month == 6


def test_a_list_without_contracts_may_have_such_columns_for_its_own_ends(tmp_path):
    table = read(tmp_path, "instrument,type,maturity,spread\nES,future,05/06/2030,tight\n")
    assert "maturity" not in table.rows and [note.kind for note in table.notes] == ["layout"]


def test_the_columns_of_contracts_are_known_before_any_is_listed(tmp_path):
    table = read(tmp_path, "instrument,type,Maturity Date,coupon,colour\nA,share,,,red\n")
    assert [note.message.split("'")[1] for note in table.notes if note.kind == "unknown_column"] == ["colour"]
