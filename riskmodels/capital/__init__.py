"""Regulatory capital for market risk, as functions of arrays."""
