"""A file of positions that is sent twice is not to be added to itself."""

from tests.support.world import held, validated, world_firm


def test_a_position_in_two_files_names_both_and_is_not_told_to_add_up(tmp_path):
    firm = world_firm(tmp_path, held("firm/sound", S0=100))
    for name in ("first", "second"):
        (tmp_path / f"{name}.csv").write_text("date,book,instrument,quantity\n2023-06-28,firm/a,S1,100\n")
    firm.settings["inputs"] = {
        "prices": "prices.csv",
        "positions": ["positions.csv", "first.csv", "second.csv"],
    }
    (message,) = [each.message for each in validated(firm).findings if each.check == "duplicate_position"]
    assert message.startswith("second.csv, row 2") and "also first.csv, row 2" in message
    assert "remove the old one" in message and "Add the two" not in message
