"""`tailrun demo`: made-up firms that trade at real prices, a file each."""
