"""Checks on the positions."""
