"""Bills and fixed-coupon bonds."""

from riskmodels.pricing.bond import Bonds
from tasks.portfolio.instrument_types.declaration import ContractType, Quoting, never, no_contradiction
from tasks.portfolio.instrument_types.market_data import on_named_curve

BOND = ContractType(
    name="bond",
    order=50,
    meaning="A fixed-coupon bond. A bill has a coupon of 0.",
    quantity="Face value",
    required_terms=("maturity", "coupon", "curve"),
    optional_terms={"frequency": 2, "day_count": "ACT/ACT", "spread": None},
    contradiction=no_contradiction,
    # Brokers give a bond the multiplier that suits their own way of counting it.
    takes_stated_multiplier=False,
    furthest_strike=None,
    market_data=on_named_curve,
    pricer=Bonds,
    quoting=Quoting(meaning="Clean, per 100", scale="price", sets_spread=True),
    has_value=True,
    days_compound=True,
    is_option=never,
)
