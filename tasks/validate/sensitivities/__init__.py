"""Checks on the firm's own sensitivities."""
