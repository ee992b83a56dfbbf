"""The capital step: each regime's requirement, and the summary that leads with it."""
