"""The pieces that a row of the sensitivities file comes to. The instruments file cannot list them."""

from riskmodels.pricing.sensitivity import SensitivityPieces
from tasks.portfolio.contract_terms import ContractTerms
from tasks.portfolio.instrument_types.declaration import ContractType, no_contradiction

_LINEAR_MEASURES = ("delta", "dv01")


def _is_of_an_option(terms: ContractTerms) -> bool:
    return terms.piece is not None and terms.piece.measure not in _LINEAR_MEASURES


SENSITIVITY = ContractType(
    name="sensitivity",
    order=90,
    meaning="A delta, gamma, vega or DV01 from another pricing system, or a piece of a ladder",
    quantity="An amount in the base currency",
    required_terms=(),
    optional_terms={},
    ignored_terms={},
    contradiction=no_contradiction,
    takes_stated_multiplier=False,
    furthest_strike=None,
    market_data=None,
    pricer=SensitivityPieces,
    quoting=None,
    has_value=False,
    days_compound=False,
    is_option=_is_of_an_option,
)
