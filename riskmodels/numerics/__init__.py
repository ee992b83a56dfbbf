"""What all numerical code shares: array types, compiled kernels, sums, random draws and solvers."""
