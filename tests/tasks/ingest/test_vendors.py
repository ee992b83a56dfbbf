import json

import pytest

from tasks.errors import DataError
from tasks.ingest import Source, read_prices
from tasks.settings.calendars import Calendar
from tests.support.folder import sound


def test_real_exports_read_as_expected_without_options(reference_data):
    folder = reference_data / "vendor"
    expected = json.loads((folder / "expected.json").read_text())
    assert len(expected) == len(list(folder.iterdir())) - 1
    for file, facts in expected.items():
        if "MONTHLY" in facts["note"]:
            with pytest.raises(DataError, match="not daily"):
                read_prices([Source(path=file)], folder, Calendar())
            continue
        rows = sorted(sound(read_prices([Source(path=file)], folder, Calendar())))
        instruments = {name: each for name, each in facts["instruments"].items() if each["n_prices"]}
        assert len(rows) == sum(each["n_prices"] for each in instruments.values()), file
        for name, each in instruments.items():
            # Most one-instrument exports do not hold their instrument's name.
            own = [(day, price) for day, found, price in rows if found == name or len(instruments) == 1]
            assert len(own) == each["n_prices"], (file, name)
            assert own[0] == (each["first_date"], each["first_price"]), (file, name)
            assert own[-1] == (each["last_date"], each["last_price"]), (file, name)
