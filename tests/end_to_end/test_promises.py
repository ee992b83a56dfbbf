"""The promises hold whatever happens in whichever order. `benchmarks.promises` runs this for longer."""

import pytest

from tests.support.record_machine import exercise


@pytest.mark.slow
def test_the_record_keeps_its_promises_through_any_order_of_events():
    assert exercise(firms=5, steps_each=20) >= 40
