import pytest

from tasks.settings.bases import BASES, counted_bases


@pytest.mark.parametrize(
    ("configured", "regime", "available", "counted"),
    [
        (["hypothetical", "clean"], "basel2", BASES, ["hypothetical", "clean"]),
        (["actual"], None, BASES, ["actual"]),
        (["clean"], "frtb", BASES, ["hypothetical", "clean", "actual"]),
        (["clean"], "basel2.5", ["hypothetical"], ["hypothetical"]),
        (["clean"], "basel2", [], ["hypothetical"]),
    ],
)
def test_which_bases_count(configured, regime, available, counted):
    assert counted_bases(configured, regime, available) == counted
