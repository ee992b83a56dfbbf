"""A check's declaration is complete, and its findings must fit it."""

from dataclasses import MISSING, fields, replace

import pytest

from tasks.quality.checks import CHECK_GROUPS, CHECKS, Alerts, Effect, LimitCheck, PriceCheck, Told
from tasks.quality.checks.declaration import FLAGS_NOTHING, WITHHOLDS, Declaration
from tasks.quality.findings import Finding, Span, Subject


def test_nothing_about_a_check_has_a_default():
    assert all(each.default is MISSING and each.default_factory is MISSING for each in fields(Declaration))


def test_each_check_has_a_name_of_its_own_which_is_that_in_the_code():
    members = [pair for group in CHECK_GROUPS for pair in group.__members__.items()]
    assert [name.lower() for name, _ in members] == [check.declared.name for _, check in members] == [*CHECKS]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"alert": FLAGS_NOTHING}, "can touch a figure"),
        ({"alert": WITHHOLDS}, "need not withhold"),
        ({"alert": WITHHOLDS, "severity": "critical"}, "need not withhold"),
        ({"effect": Effect.NONE, "alert": Alerts("odd", Told.EACH_SPELL)}, "would never alert"),
    ],
)
def test_a_reason_for_silence_that_is_not_true_is_refused(change, said):
    with pytest.raises(ValueError, match=said):
        replace(PriceCheck.STALE_PRICE.declared, **change)


def test_a_finding_about_what_its_check_does_not_touch_is_an_error():
    with pytest.raises(ValueError, match="spike touches an instrument, and this finding is about a book"):
        Finding(PriceCheck.SPIKE, "It jumped.", Subject.of_book("rates"), Span(3))


def test_a_check_that_is_declared_to_touch_no_figure_cannot_flag_one():
    finding = Finding(LimitCheck.LIMIT_ENDED, "It ended.", Subject.of_book("rates"), Span(3))
    with pytest.raises(ValueError, match="cannot flag a figure"):
        _ = finding.flag


@pytest.mark.parametrize(
    ("span", "touched"),
    [(Span(2), [2]), (Span(1, 3), [1, 2, 3]), (Span(3, 1), [3]), (Span(None), [0, 1, 2, 3, 4])],
)
def test_a_finding_touches_the_days_of_its_span_unless_it_is_moot(span, touched):
    finding = Finding(PriceCheck.SPIKE, "It jumped.", Subject.of_instrument("A"), span)
    assert [day for day in range(5) if finding.touches(day, day)] == touched
    assert not replace(finding, is_moot=True).touches(0, 4)
