"""Fixed-for-floating interest rate swaps."""

from riskmodels.pricing.swap import Swaps
from tasks.portfolio.instrument_types.declaration import ContractType, never, no_contradiction
from tasks.portfolio.instrument_types.market_data import on_named_curve

SWAP = ContractType(
    name="swap",
    order=60,
    meaning="A fixed-for-floating interest rate swap",
    quantity="Notional. A positive one receives the fixed rate.",
    required_terms=("maturity", "coupon", "curve"),
    optional_terms={"start": None, "frequency": 1, "day_count": "ACT/360"},
    ignored_terms={},
    contradiction=no_contradiction,
    takes_stated_multiplier=False,
    furthest_strike=None,
    market_data=on_named_curve,
    pricer=Swaps,
    quoting=None,
    has_value=True,
    days_compound=False,
    is_option=never,
)
