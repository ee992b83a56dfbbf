"""Positions, from tailrun's own five columns to what brokers, custodians and funds export."""
