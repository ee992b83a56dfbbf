"""The report step: the morning's page and the status screen, made from the published tables alone."""
