"""Prices, from vendors' layouts to one close a day."""
