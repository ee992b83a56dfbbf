"""The validate step: Great Expectations suites decide which inputs are used, flagged or rejected."""

from tasks.validate.preview import suspect_prices
from tasks.validate.project import validate

__all__ = ["suspect_prices", "validate"]
