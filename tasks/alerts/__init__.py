"""Alerts: composed from the record, stored with it, and then delivered."""
