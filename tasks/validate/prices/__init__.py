"""Checks on the prices, and on the overrides that mend them."""
