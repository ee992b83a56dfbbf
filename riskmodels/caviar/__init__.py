"""Conditional autoregressive value at risk: models of the quantile itself."""

from riskmodels.caviar.models import build_caviar, build_caviar_evt
from riskmodels.caviar.recursions import var_path

__all__ = ["build_caviar", "build_caviar_evt", "var_path"]
