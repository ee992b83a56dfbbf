"""How the parameters of the mean and variance are estimated."""
