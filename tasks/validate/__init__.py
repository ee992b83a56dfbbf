"""The validate step: it judges which inputs are used, flagged or rejected, and builds nothing."""

from tasks.validate.prices.preview import suspect_prices
from tasks.validate.stages import CheckedInputs, judge_against_market, validate

__all__ = ["CheckedInputs", "judge_against_market", "suspect_prices", "validate"]
