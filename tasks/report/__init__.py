"""The morning report: one self-contained page, made from the published tables alone."""
