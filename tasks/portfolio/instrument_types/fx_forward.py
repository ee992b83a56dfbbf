"""Forwards on a currency pair."""

from riskmodels.pricing.fx_forward import Forwards
from tasks.portfolio.contract_terms import ContractTerms
from tasks.portfolio.instrument_types.declaration import ContractType, never, no_contradiction, once_started
from tasks.portfolio.instrument_types.market_data import (
    MarketData,
    Surroundings,
    UnusableTerms,
    lacking_curve,
    on_currency_pair,
)
from tasks.settings.currencies import currency_pair


def _market_data(terms: ContractTerms, around: Surroundings) -> MarketData:
    """Its pair, and a curve of each currency."""
    pair = currency_pair(str(terms.underlying))
    if not pair:
        raise UnusableTerms(f"the underlying is {terms.underlying!r}. Name a currency pair, such as EURUSD.")
    found = on_currency_pair(terms, around, pair)
    if not (found.curve and found.income_curve):
        raise lacking_curve(found, around.config)
    return found


FX_FORWARD = ContractType(
    name="fx_forward",
    order=70,
    meaning="A forward on a currency pair, which is its `underlying`",
    quantity="The amount of the first currency that is bought",
    required_terms=("maturity", "underlying", "strike"),
    optional_terms={"curve": None},
    ignored_terms={"start": once_started},
    contradiction=no_contradiction,
    takes_stated_multiplier=False,
    furthest_strike=3.0,
    market_data=_market_data,
    pricer=Forwards,
    quoting=None,
    has_value=True,
    days_compound=False,
    is_option=never,
)
