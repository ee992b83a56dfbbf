"""The assemble step: it builds the market and the books from the inputs that passed the checks."""

from tasks.assemble.building import assemble, validate_and_assemble
from tasks.assemble.run_inputs import RunInputs

__all__ = ["RunInputs", "assemble", "validate_and_assemble"]
