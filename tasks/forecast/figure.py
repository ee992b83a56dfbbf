"""One VaR and its ES in money. A model's status is decoded here, and stays typed until it is written."""

from typing import NamedTuple

from riskmodels.models.base import Risk
from tasks.quality.reasons import Status, read_status


class Figure(NamedTuple):
    """A book's VaR and ES at one confidence and horizon, and what is known against them."""

    var: float
    es: float
    confidence: float
    horizon: int
    scaling: str
    status: Status

    @classmethod
    def of(cls, risk: Risk, scale: float = 1.0) -> "Figure":
        """A model's result, whose unit is worth `scale` in money."""
        status = read_status(risk.status)
        return cls(risk.var * scale, risk.es * scale, risk.confidence, risk.horizon, risk.scaling, status)

    def as_risk(self) -> Risk:
        """The form in which a blend takes its members' figures."""
        return Risk(self.var, self.es, self.confidence, self.horizon, self.scaling, self.status.text)
