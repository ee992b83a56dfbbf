import ast
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskmodels
from tasks.quality.reasons import OK, REASONS, Reason, Status, read_status

PIECES = st.lists(
    st.sampled_from(["withheld", "spike", "ok", ": ", "; ", ":", " ", "A", "and 2 more"]), min_size=1
)


@given(PIECES.map("".join))
def test_any_published_text_reads_back_to_the_letter(text):
    assert read_status(text).text == text


def test_flags_add_up_in_order_and_each_once():
    status = (
        read_status("heavy_tail: 2.1; capped_at_value")
        + Status.of("spike", "A")
        + Status.of(Reason.CAPPED_AT_VALUE)
    )
    assert (status.text, (OK + OK).text) == ("heavy_tail: 2.1; capped_at_value; spike: A", "ok")


def test_a_name_that_sounds_like_a_reason_is_only_a_name():
    status = read_status("carried_price: withheld; spike: fallback_historical 2020-01-02")
    assert (status.is_withheld, status.fallbacks, status.as_no_capital()) == (False, [], status)


def test_a_withheld_figure_keeps_its_whole_cause():
    status = read_status(Status.withheld("A has no prices; B has no prices").text)
    assert status.is_withheld and status.cause == "A has no prices; B has no prices"
    assert status.as_no_capital().text == "no_capital: A has no prices; B has no prices"


def test_the_list_is_closed():
    with pytest.raises(KeyError, match="not on the list"):
        Status.of("looks_odd")


def test_every_reason_that_a_model_can_give_is_on_the_list():
    root, given_by_models = Path(riskmodels.__file__).parent, set()
    for path in root.rglob("*.py"):
        if path.parent.name in ("backtests", "comparison"):
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                given_by_models.update(
                    re.findall(r"^([a-z_]+): ", node.value), re.findall(r"^fallback_\w+$", node.value)
                )
    assert len(given_by_models) > 15 and given_by_models - REASONS == set()
