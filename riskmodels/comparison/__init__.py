"""Which model is better? Losses, tests between forecasts, and a ranking with a verdict."""

from riskmodels.comparison.losses import (
    Stability,
    daily_losses,
    fz0_loss,
    lopez_loss,
    quantile_loss,
    regulatory_loss,
    stability,
)
from riskmodels.comparison.multiple import model_confidence_set, superior_predictive_ability
from riskmodels.comparison.pairwise import diebold_mariano, encompassing, giacomini_white, sign_test
from riskmodels.comparison.ranking import Comparison, Forecasts, Score, compare

__all__ = [
    "Comparison",
    "Forecasts",
    "Score",
    "Stability",
    "compare",
    "daily_losses",
    "diebold_mariano",
    "encompassing",
    "fz0_loss",
    "giacomini_white",
    "lopez_loss",
    "model_confidence_set",
    "quantile_loss",
    "regulatory_loss",
    "sign_test",
    "stability",
    "superior_predictive_ability",
]
