"""Bills and fixed-coupon bonds."""

from datetime import date, timedelta

from riskmodels.pricing.bond import Bonds
from riskmodels.pricing.dates import date_in, next_coupon
from tasks.portfolio.contract_terms import ContractTerms
from tasks.portfolio.instrument_types.declaration import ContractType, Quoting, never, no_contradiction
from tasks.portfolio.instrument_types.market_data import on_named_curve

# An issue is put off from a coupon date that falls on a long weekend, and interest runs from that date.
_LONG_WEEKEND_DAYS = 3


def _once_coupons_are_regular(terms: ContractTerms) -> date:
    """The end of an odd first coupon, or the start if there is none. The pricer takes each as whole."""
    assert terms.start and terms.frequency
    if not terms.coupon:
        return date.min
    numbers = terms.for_pricer()
    start = int(numbers["start"])
    month, day, _ = next_coupon(int(numbers["maturity"]), terms.frequency, start)
    days_late = start - date_in(month - 12 // terms.frequency, day)
    if days_late <= _LONG_WEEKEND_DAYS:
        return terms.start - timedelta(days_late)
    return terms.start + timedelta(date_in(month, day) - start)


BOND = ContractType(
    name="bond",
    order=50,
    meaning="A fixed-coupon bond. A bill has a coupon of 0.",
    quantity="Face value",
    required_terms=("maturity", "coupon", "curve"),
    optional_terms={"frequency": 2, "day_count": "ACT/ACT", "spread": None},
    ignored_terms={"start": _once_coupons_are_regular},
    contradiction=no_contradiction,
    # Brokers give a bond the multiplier that suits their own way of counting it.
    takes_stated_multiplier=False,
    furthest_strike=None,
    market_data=on_named_curve,
    pricer=Bonds,
    quoting=Quoting(
        meaning="Clean, per 100",
        scale="price",
        sets_spread=True,
        remedy="If a bond's are right, name in its `spread` a series of its issuer's spread over its curve.",
    ),
    has_value=True,
    days_compound=True,
    is_option=never,
)
