"""Value at risk and expected shortfall: arrays in, frozen records out."""
