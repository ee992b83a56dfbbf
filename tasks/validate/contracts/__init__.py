"""Checks on the market data and the quotes that value each contract."""
