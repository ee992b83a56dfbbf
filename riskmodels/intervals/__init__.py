"""Intervals around VaR and ES: how far estimation error could have moved them."""

from riskmodels.intervals.band import Band
from riskmodels.intervals.compute import bands, bands_by_method, interval
from riskmodels.intervals.methods import METHODS, supported_horizons

__all__ = ["METHODS", "Band", "bands", "bands_by_method", "interval", "supported_horizons"]
