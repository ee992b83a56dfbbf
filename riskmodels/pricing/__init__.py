"""Pricers for bonds, swaps, forwards and options, each over many scenarios at once. They are internal."""
