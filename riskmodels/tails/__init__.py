"""The distribution of the standardised residuals, from which VaR, ES and random shocks come."""
