"""A day waits only for the prices that can matter. All figures are made up."""

import numpy as np
import pytest

from tasks.plan.arrivals import arrivals
from tasks.plan.span import newest_complete_day
from tasks.settings.loading import load_config
from tasks.store import Store
from tests.support.firm import as_date
from tests.support.world import TODAY, held, validated, world_firm

LAST_PRICED = "2023-06-28"


def without_price(folder, positions, name="S1"):
    firm = world_firm(folder, positions)
    firm.prices.loc["2023-06-29":, name] = np.nan
    return firm


@pytest.mark.parametrize(
    ("positions", "name", "complete"),
    [
        (held("firm/a", S0=1e6, S1=1e3), "S1", TODAY),
        (held("firm/a", S0=1e6, S1=1e5), "S1", LAST_PRICED),
        # It is small in the firm, and all that its own desk has.
        (held("firm/a", S0=1e6) + held("firm/b", S1=1e3), "S1", LAST_PRICED),
        (held("firm/a", S0=1e6, EURUSD=1), "EURUSD", LAST_PRICED),
    ],
)
def test_a_day_waits_unless_the_holding_is_immaterial_to_every_book(tmp_path, positions, name, complete):
    firm = without_price(tmp_path, positions, name)
    inputs = validated(firm)
    assert str(inputs.days.date(newest_complete_day(inputs, inputs.prices.last_priced))) == complete
    config = load_config(firm.config_path)
    scheduled = arrivals(inputs, config, Store(firm.output), as_date(TODAY), give_up_on_silent=False)
    assert str(scheduled.complete) == complete


@pytest.mark.slow
def test_the_remedy_for_a_day_that_waits_publishes_it(tmp_path):
    firm = without_price(tmp_path, held("desk", S0=1e6, S1=1e5))
    assert "`tailrun daily --date 2023-06-29`" in firm.daily().notes[0]
    firm.daily("2023-06-29")
    assert firm.row("summary", as_of="2023-06-29")["status"].startswith("carried_price")
