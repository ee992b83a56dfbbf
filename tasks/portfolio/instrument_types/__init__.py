"""The types of instrument, a file each. `declaration` says what a file states, and `catalogue` finds them."""
