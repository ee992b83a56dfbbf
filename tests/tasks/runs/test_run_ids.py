from datetime import UTC, datetime, timedelta

import pytest
from dateutil.parser import ParserError, parse

from tasks.runs.run import new_id

MOMENT = datetime(2024, 3, 1, 18, 30, tzinfo=UTC)


def test_no_id_reads_as_a_time_to_the_parser_that_great_expectations_uses():
    for run_id in {new_id(MOMENT) for _ in range(2000)}:
        with pytest.raises(ParserError):
            parse(run_id)


def test_ids_sort_by_time():
    ids = [new_id(MOMENT + timedelta(microseconds=step)) for step in range(50)]
    assert ids == sorted(ids)
