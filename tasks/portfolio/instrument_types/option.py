"""European and American options on shares, indices, futures and currencies."""

from riskmodels.pricing.option import VanillaOptions
from tasks.portfolio.contract_terms import ContractTerms
from tasks.portfolio.instrument_types.declaration import (
    ContractType,
    Quoting,
    always,
    no_contradiction,
    once_started,
)
from tasks.portfolio.instrument_types.market_data import (
    MarketData,
    Surroundings,
    lacking_curve,
    on_currency_pair,
    on_priced_underlying,
)
from tasks.settings.currencies import currency_pair


def _market_data(terms: ContractTerms, around: Surroundings) -> MarketData:
    pair = currency_pair(str(terms.underlying))
    # A future may be named like a pair, and is valued from its own prices.
    if pair and not around.underlying_is_future:
        found = on_currency_pair(terms, around, pair)
        # The forward rests on the gap between the two rates, so one alone is worse than none.
        if bool(found.curve) != bool(found.income_curve or terms.dividend_yield):
            raise lacking_curve(found, around.config)
        return found
    return on_priced_underlying(terms, around)


OPTION = ContractType(
    name="option",
    order=80,
    meaning="An option on a share, an index, a future or a currency pair",
    quantity="Contracts of `multiplier` units",
    required_terms=("maturity", "underlying", "strike", "right", "volatility"),
    optional_terms={"curve": None, "exercise": "european", "dividend_yield": None},
    ignored_terms={"start": once_started},
    contradiction=no_contradiction,
    takes_stated_multiplier=True,
    furthest_strike=20.0,
    market_data=_market_data,
    pricer=VanillaOptions,
    quoting=Quoting(
        meaning="For one unit",
        scale="strike",
        sets_spread=False,
        remedy="If an option's are right, name in its `volatility` a series for its own strike and expiry.",
    ),
    has_value=True,
    days_compound=False,
    is_option=always,
)
