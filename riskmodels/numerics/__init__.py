"""What all numerical code shares: array types, compiled kernels and random draws."""
