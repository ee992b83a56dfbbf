"""The backtest step: exceptions, the traffic light and the statistical tests, from a book's history."""
