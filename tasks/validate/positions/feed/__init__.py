"""Checks on the positions as a daily feed. They flag the evening's figures, and alter nothing."""
