"""The validate step: Great Expectations suites decide which inputs are used, flagged or rejected."""

from tasks.validate.all_checks import validate
from tasks.validate.prices.preview import suspect_prices
from tasks.validate.validated import ValidatedInputs

__all__ = ["ValidatedInputs", "suspect_prices", "validate"]
