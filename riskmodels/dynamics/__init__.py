"""The conditional mean and variance: their equations, their parameters, and paths drawn from them."""
